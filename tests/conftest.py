import os

import pytest
from hypothesis import HealthCheck, settings

from hump_config.layout import Layout
from hump_config.yard_file import load_yard

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    return Layout(load_yard("reference-32"))


@pytest.fixture(scope="session")
def skates_yard():
    return Layout(load_yard("skates-16"))
