"""What is said about a scenario: its assumptions, its true curves and its trials."""
