"""Many recordings at once: an index of a folder, and what it can tell."""
