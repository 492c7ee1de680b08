"""One algorithm a file. Each is a generator of iterates; the driver decides when it stops."""
