"""A document of text, tables and plots, and the formats in which it is written."""
