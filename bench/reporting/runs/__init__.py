"""The tables and plots of a simulation run."""
