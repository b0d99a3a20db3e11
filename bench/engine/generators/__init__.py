"""Running a user's generator. Its code is called only in worker processes, which can be ended."""
