import pytest

from tests.support.brokers import embedded  # noqa: F401
from tests.support.console import StillAdvisor, chromium, console_in_thread
from tests.support.console_moment import moment


@pytest.fixture(scope="module")
def browser():
    # Not for the session: Playwright keeps an event loop running, and other tests start their own.
    with chromium() as browser:
        yield browser


@pytest.fixture
def advisor(embedded, skates_yard):  # noqa: F811
    with StillAdvisor(embedded.listen("hump/v1/+/command"), moment(skates_yard)) as advisor:
        yield advisor


@pytest.fixture
def url(embedded, advisor):  # noqa: F811
    with console_in_thread(embedded.settings) as url:
        yield url
