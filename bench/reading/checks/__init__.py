"""Checks that each row is one patient of one trial, followed from time 0."""
