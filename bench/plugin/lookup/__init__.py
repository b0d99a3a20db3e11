"""Finding the methods, scenarios and real trials that a user names."""
