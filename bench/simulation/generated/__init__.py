"""What is stored of a user's generator, and what follows from that alone."""
