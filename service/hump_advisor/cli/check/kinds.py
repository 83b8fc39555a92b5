"""The kinds of file that `check` knows."""

from enum import StrEnum


class FileKind(StrEnum):
    YARD = "yard"
    SETTINGS = "settings"
    MAP = "map"
    LIST = "list"
