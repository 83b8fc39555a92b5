"""First files for a yard that has none: a yard from a few figures, its register map and its settings."""
