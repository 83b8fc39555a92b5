"""The guard and the alerts."""
