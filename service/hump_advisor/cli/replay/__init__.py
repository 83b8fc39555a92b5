"""`hump-advisor replay`."""

from hump_advisor.cli.replay.command import app

__all__ = ["app"]
