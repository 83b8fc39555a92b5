"""The acceptance sheet: from recordings made in shadow, whether the advice can be tried on this hump."""
