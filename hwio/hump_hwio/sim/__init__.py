"""The simulated hump."""
