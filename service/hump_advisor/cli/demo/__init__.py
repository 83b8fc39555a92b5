"""`hump-advisor demo`."""

from hump_advisor.cli.demo.command import app

__all__ = ["app"]
