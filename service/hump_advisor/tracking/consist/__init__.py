"""Which train is on the hump, which wait, and what a corrected list means for their cuts."""
