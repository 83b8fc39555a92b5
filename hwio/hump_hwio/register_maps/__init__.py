"""Checking a register map against its yard, and writing a first one. The keys are in hump_config."""
