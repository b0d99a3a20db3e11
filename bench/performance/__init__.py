"""From stored rows to measures, checks and a ranking. Nothing here formats anything."""
