"""With `--every-alert`, a run fails if no passing test made the product raise some alert of the table.

An alert counts when the product's own code raises it in the test's process, or when a service that the test
started writes it to its log. One that a test builds to fill a screen does not.
"""

import json
import sys

import pytest

_CODES = "alerts_raised"
_raised = set()  # in this process, since the last report


def count_logged(log):
    for line in log.splitlines():
        if line.startswith("{") and line.endswith("}") and '"event": "alert"' in line:
            _raised.add(json.loads(line)["code"])


class AlertCensus:
    """The codes travel on the tests' reports, which also come back from parallel workers."""

    def __init__(self):
        from hump_advisor.safety.alerts import RaisedAlert, alert_table

        self._missing, self._by_test, self._failed = set(alert_table()), {}, set()
        build = RaisedAlert.__init__

        def build_and_count(alert, *values, **named):
            build(alert, *values, **named)
            if sys._getframe(1).f_globals["__name__"].startswith("hump_advisor."):
                _raised.add(alert.finding.code)

        RaisedAlert.__init__ = build_and_count

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self):
        report = yield
        setattr(report, _CODES, sorted(_raised))
        _raised.clear()
        return report

    def pytest_runtest_logreport(self, report):
        self._by_test.setdefault(report.nodeid, set()).update(getattr(report, _CODES, ()))
        if not report.passed:
            self._failed.add(report.nodeid)

    def pytest_sessionfinish(self, session):
        self._missing.difference_update(
            *(codes for test, codes in self._by_test.items() if test not in self._failed)
        )
        is_worker = hasattr(session.config, "workerinput")
        if self._missing and not is_worker and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter):
        if self._missing:
            terminalreporter.write_line(f"No test raised: {', '.join(sorted(self._missing))}", red=True)
