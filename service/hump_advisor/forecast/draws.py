"""Common random numbers: the same standard normal draws serve every candidate plan of a cut."""

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from hump_advisor.physics.body import Floats

# Rows of a table of draws. The first four are in the order of a tracked cut's state.
STATE = slice(0, 4)
UNLEARNED, TRACK, GUST, BITE, OBSTACLE, RELEASE = range(4, 10)
EXIT = 10  # and one more row for each further zone
ROWS = 14

_TABLES = 16
_SORTING_ROUNDS = 4


def normal_quantiles(count: int) -> Floats:
    """Evenly spread values with mean 0 and standard deviation 1."""
    values = np.array([NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)])
    quantiles: Floats = values / float(values.std())
    return quantiles


class Draws:
    """Latin hypercube samples with nearly uncorrelated rows. Neighbouring cuts get different tables."""

    def __init__(self, members: int, seed: int) -> None:
        generator = np.random.default_rng([seed, members])
        quantiles = normal_quantiles(members)
        self._tables: list[Floats] = []
        for _ in range(_TABLES):
            table = generator.permuted(np.tile(quantiles, (ROWS, 1)), axis=1)
            for _ in range(_SORTING_ROUNDS):
                whitened = np.linalg.solve(np.linalg.cholesky(np.cov(table)), table)
                table = quantiles[whitened.argsort(axis=1).argsort(axis=1)]
            self._tables.append(table)

    def of_cut(self, key: int) -> Floats:
        return self._tables[key % _TABLES]


@lru_cache(maxsize=8)
def shared_draws(members: int, seed: int) -> Draws:
    return Draws(members, seed)
