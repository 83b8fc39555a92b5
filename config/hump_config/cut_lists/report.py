"""What was wrong or doubtful in a cut list, gathered so that all of it can be mended at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import ValidationError

from hump_config.cut_lists.columns import Column
from hump_config.cut_lists.table import Row
from hump_config.model_errors import explain
from hump_config.text_files import refusal
from hump_config.trains import Wagon

MAX_WARNINGS = 50
_MAX_PROBLEMS = 200


class Report:
    def __init__(self, name: str) -> None:
        self.name = name
        self.problems: list[str] = []
        self._warnings: list[str] = []

    @property
    def warnings(self) -> tuple[str, ...]:
        hidden = len(self._warnings) - MAX_WARNINGS
        return (*self._warnings[:MAX_WARNINGS], *[f"{self.name}: {hidden} more warnings"] * (hidden > 0))

    def warn(self, row: Row | None, column: Column | None, cause: str) -> None:
        self._warnings.append(self._line(row, column, cause))

    def refuse(self, row: Row | None, column: Column | None, cause: str) -> None:
        self.problems.append(self._line(row, column, cause))
        if len(self.problems) >= _MAX_PROBLEMS:
            self.raise_problems()

    @contextmanager
    def at(self, row: Row, column: Column | None) -> Iterator[None]:
        """A ValueError inside becomes a problem of that cell."""
        try:
            yield
        except ValidationError as error:
            path, cause = explain(error, Wagon)[0]
            self.refuse(row, column, f"{'.'.join(map(str, path))}: {cause}")
        except ValueError as error:
            self.refuse(row, column, str(error))

    def raise_problems(self) -> None:
        if self.problems:
            raise refusal(self.problems)

    def _line(self, row: Row | None, column: Column | None, cause: str) -> str:
        return ", ".join([self.name, *(part.place for part in (row, column) if part)]) + f": {cause}"
