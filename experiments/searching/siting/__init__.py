"""Where the repeaters and the stations of a line should stand, and how they should share chips."""
