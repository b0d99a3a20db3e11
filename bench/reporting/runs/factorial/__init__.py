"""A design whose scenarios are the combinations of some factors, as tables and figures."""
