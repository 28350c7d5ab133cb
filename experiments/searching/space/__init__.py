"""What a search can vary, and the bounds on what that can give. Nothing here simulates."""
