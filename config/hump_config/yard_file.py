"""Reading a yard file."""

import os
from pathlib import Path
from typing import Any

from hump_config.errors import InputError
from hump_config.text_files import Document, read_toml
from hump_config.yard import Yard
from hump_config.yard_checks import yard_problems

BUNDLED = Path(__file__).parent / "yards"


def bundled_yard_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def load_yard(name_or_path: str | Path) -> Yard:
    """The yard in a TOML file, or the bundled one of that name. A wrong yard raises InputError."""
    return yard_from_document(read_toml(yard_path(name_or_path)))


def yard_path(name_or_path: str | Path) -> Path:
    names = bundled_yard_names()
    if str(name_or_path) in names:
        return BUNDLED / f"{name_or_path}.toml"
    path = Path(name_or_path)
    if not path.suffix and len(path.parts) <= 1 and not os.path.exists(path):
        raise InputError(f"{name_or_path}: no such file, and no bundled yard; those are {', '.join(names)}")
    return path


def yard_from_data(data: Any, name: str) -> Yard:
    """The yard in decoded JSON, checked as a file would be."""
    return yard_from_document(Document(name, data))


def yard_from_document(document: Document) -> Yard:
    yard = document.validate(Yard)
    if problems := yard_problems(yard):
        raise document.error(problems)
    return yard
