"""The test to pre-specify, in words."""
