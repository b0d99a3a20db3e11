"""From results to a design: sample sizes, and scenarios fitted to real trials."""
