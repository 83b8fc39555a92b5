"""Capacity from trains humped by the advisor on the simulated hump."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Simulated:
    trains: int
    humping_min: float  # scaled to the assumed number of wagons
    pauses_per_train: float
    faults: dict[str, int]
    wagons_per_day: list[float]


def simulate_states(*arguments):
    raise NotImplementedError
