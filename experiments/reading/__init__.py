"""Reads flags and files as people type and save them. What is ambiguous is refused."""
