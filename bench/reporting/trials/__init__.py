"""What is said about real trials."""
