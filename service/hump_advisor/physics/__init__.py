"""Kernels on plain arrays: rolling, coupled wagons, wheel loads."""
