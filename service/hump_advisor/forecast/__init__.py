"""Separation, coupling speed, stability and skatemen, ahead of time."""
