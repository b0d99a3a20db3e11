"""What the registry is built from: plugin files, and the specs that name methods."""
