"""What is said about a published study."""
