"""The progress bar of a long calculation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """On standard error: a bar on a terminal, and elsewhere a line every ten seconds."""
    import time

    from rich.console import Console
    from rich.progress import Progress as Bar

    console = Console(stderr=True)
    with Bar(console=console, transient=True, disable=not console.is_terminal) as bar:
        task, told_s = bar.add_task("Starting", total=None), time.monotonic()

        def step(what: str, done: int, total: int) -> None:
            nonlocal told_s
            bar.update(task, description=what, completed=done, total=total)
            if not console.is_terminal and time.monotonic() - told_s > 10:
                told_s = time.monotonic()
                typer.echo(f"{what}: {done} of {total}", err=True)

        yield step
