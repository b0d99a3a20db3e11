"""Risk tables and the Kaplan-Meier and Turnbull estimates, which a `Chunk` offers to every method."""
