"""`hump-advisor check`."""

from hump_advisor.cli.check.command import app

__all__ = ["app"]
