"""The page in the browser. It shows what the model answers, and computes nothing."""
