"""Planning a run, computing its chunks on some back end, and storing them."""
