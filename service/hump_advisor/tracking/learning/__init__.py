"""What the cuts show of the hump and of each other."""
