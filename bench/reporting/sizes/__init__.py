"""What is said about a sample size."""
