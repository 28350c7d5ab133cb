"""Where repeaters and stations may stand, and how chips may be shared. Nothing here simulates."""
