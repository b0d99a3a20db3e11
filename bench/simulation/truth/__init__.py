"""True curves: the laws of event times, and the values that follow from them."""
