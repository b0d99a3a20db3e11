"""A scenario from a real trial."""
