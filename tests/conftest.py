import os

import pytest
from hypothesis import HealthCheck, settings

from hump_config.layout import Layout
from hump_config.yard_file import load_yard
from tests.support.alert_census import AlertCensus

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


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failed one")
    parser.addoption("--every-alert", action="store_true", help="fail if some alert was raised by no test")


def pytest_configure(config):
    if config.getoption("--every-alert"):
        config.pluginmanager.register(AlertCensus())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _without_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _without_skip((yield), collector.config)


def _without_skip(report, config):
    if report.skipped and not hasattr(report, "wasxfail") and config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"no test may be skipped: {report.longrepr}"
    return report
