"""`hump-advisor serve`."""

from hump_advisor.cli.serve.command import app

__all__ = ["app"]
