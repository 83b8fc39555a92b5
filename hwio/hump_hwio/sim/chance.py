"""Seeded random draws."""

import random

_MOST_DEVIATIONS = 3.0


class Chance(random.Random):
    """One stream per purpose, so that a controller's choices never change the trains it is given."""

    def __init__(self, *labels: object) -> None:
        super().__init__("/".join(map(str, labels)))

    def deviation(self) -> float:
        """Standard normal, without the far tails that would make a factor negative."""
        return max(-_MOST_DEVIATIONS, min(_MOST_DEVIATIONS, self.gauss()))

    def factor(self, spread: float) -> float:
        return 1.0 + spread * self.deviation()

    def gamma(self, mean: float, sd: float) -> float:
        return self.gammavariate((mean / sd) ** 2, sd**2 / mean) if sd > 1e-6 else mean
