"""Sources of field events."""
