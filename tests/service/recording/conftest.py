import pytest

from tests.support.brokers import mosquitto  # noqa: F401


@pytest.fixture(autouse=True)
def logs_left_alone(monkeypatch):
    """A command run in this process must not set up its logs for the tests that follow."""
    monkeypatch.setattr("hump_advisor.runtime.logs.configure_logs", lambda: None)
