"""Many points at once: the runner and the store behind `sweep`, `validate` and `reproduce`."""
