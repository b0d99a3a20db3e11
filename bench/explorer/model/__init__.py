"""What the live page asks for: a design that follows its controls, and answers that come in steps."""
