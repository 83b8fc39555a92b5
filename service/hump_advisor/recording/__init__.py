"""Writing recordings, and reading them and logs of field events."""
