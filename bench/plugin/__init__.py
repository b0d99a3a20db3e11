"""The plugin interface: how a method is declared, in Python or R, and how what plugins offer is found."""
