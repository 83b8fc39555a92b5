"""From events to where each cut is, how it rolls and how each retarder bites."""
