"""The search for the best repeater that given hardware can be."""
