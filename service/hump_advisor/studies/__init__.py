"""Offline hump calculations."""
