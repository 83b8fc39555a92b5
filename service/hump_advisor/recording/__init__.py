"""Recordings: writing, replay, reports and calibration."""
