"""Which column is the time, the status or the arm, and what its values mean."""
