"""The form that every format is read into, and its cells as text, numbers and dates."""
