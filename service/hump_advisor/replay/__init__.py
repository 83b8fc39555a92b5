"""Feeding a recording or a log to the advisor again: to verify it, to try a change, or to watch it."""
