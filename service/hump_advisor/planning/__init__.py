"""Stages, exit speeds, humping speed and pauses."""
