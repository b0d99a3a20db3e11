"""The SQLite database: its schema, and the only code that reads or writes it."""
