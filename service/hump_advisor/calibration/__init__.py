"""Fitting the hump to its recordings: each cut by least squares, then what all cuts have in common."""
