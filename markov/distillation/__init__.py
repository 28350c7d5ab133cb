"""The exact analysis of one repeater that distils, if its idle memories do not decay."""
