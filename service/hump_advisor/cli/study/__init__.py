"""`hump-advisor study`."""

from hump_advisor.cli.study.command import app

__all__ = ["app"]
