"""The exact analysis of a short line of repeaters. Start reading at steady.py."""
