"""Reading a yard file."""

import tomllib
from pathlib import Path

from hump_config.yard import Yard

BUNDLED = Path(__file__).parent / "yards"


def load_yard(name_or_path: str | Path) -> Yard:
    """The yard in a TOML file, or the bundled one of that name."""
    bundled = BUNDLED / f"{name_or_path}.toml"
    path = bundled if bundled.is_file() else Path(name_or_path)
    return Yard.model_validate(tomllib.loads(path.read_text("utf-8")))
