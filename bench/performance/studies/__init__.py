"""Published simulation studies, described as data and set beside our own figures."""
