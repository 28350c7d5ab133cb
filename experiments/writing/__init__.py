"""Values as people and programs read them, and files that are never left half written."""
