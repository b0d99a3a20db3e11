"""Scenarios: their files, their true values and the trials drawn from them."""
