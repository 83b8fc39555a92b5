"""`hump-advisor simulate`."""

from hump_advisor.cli.simulate.command import app

__all__ = ["app"]
