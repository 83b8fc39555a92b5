"""Commands on their way to the advisor: read, checked, applied once, and answered."""

import base64
import hashlib
import json
from dataclasses import dataclass
from typing import Any, NotRequired, Self, cast

from pydantic import Field, ValidationError, model_validator

from hump_advisor.advice import CommandResult
from hump_config.base import MessageModel
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.model_errors import explain
from hump_config.places import printable
from hump_config.text_files import Document
from hump_hwio.events import Command, RefusedListEvent
from hump_hwio.refused_lists import refused_list

REMEMBERED_FOR_S = 600.0
_MAX_REMEMBERED = 2_000


class Answer(CommandResult):
    warnings: NotRequired[list[str]]
    repeated: NotRequired[bool]  # the command came before, and this is the answer that it got then


class ListFile(MessageModel):
    """A cut list in any form that `plan` reads. It stands in for `cuts` in a `load_train` command."""

    name: str = Field(min_length=1, max_length=255)
    base64: str | None = None
    text: str | None = None

    @model_validator(mode="after")
    def _has_one_content(self) -> Self:
        if (self.base64 is None) == (self.text is None):
            raise ValueError("give either base64 or text")
        return self

    def content(self) -> bytes:
        if self.text is not None:
            return self.text.encode()
        try:
            return base64.b64decode("".join((self.base64 or "").split()), validate=True)
        except ValueError:
            raise InputError(f"{printable(self.name)}: not valid base64") from None


@dataclass(frozen=True, slots=True)
class Request:
    """A command that passed its checks, or the reason why it did not."""

    id: str
    command: Command | None = None
    error: str = ""
    warnings: tuple[str, ...] = ()
    fingerprint: str | None = None  # of id and content; without one, a repeat is applied again
    refusal: RefusedListEvent | None = None  # if it was a list; its time is still to be set


def command_id(data: Any) -> str:
    given = data.get("id") if isinstance(data, dict) else None
    return str(given)[:64] if isinstance(given, str | int | float) else ""


def refused_request(data: Any, reason: str) -> Request:
    refusal = refused_list(data, reason, 0.0)
    return Request(command_id(data), error=reason, refusal=None if refusal and refusal.announced else refusal)


def read_command(data: Any, layout: Layout) -> Request:
    """Check a decoded command. This changes nothing, so it may run in another thread."""
    try:
        command, warnings = _checked(data, layout)
    except InputError as error:
        return refused_request(data, str(error))
    digest = hashlib.sha256(json.dumps(command.model_dump()).encode()).hexdigest()[:32]
    return Request(command.id, command, warnings=warnings, fingerprint=digest if command.id else None)


def _checked(data: Any, layout: Layout) -> tuple[Command, tuple[str, ...]]:
    if not isinstance(data, dict):
        raise InputError("a command is a JSON object with 'id' and 'action'")
    if data.get("action") != "load_train":
        return Document("command", data).validate(Command), ()
    from hump_config.cut_lists import check_cuts, read_cut_list

    train = data.get("train")
    if not isinstance(train, dict) or train.get("file") is None:
        command = Document("command", data).validate(Command)
        assert command.train
        return command, check_cuts(command.train.cuts, layout, "command")
    if train.get("cuts"):
        raise InputError("command, train: give either cuts or file")
    try:
        file = ListFile.model_validate(train["file"])
    except ValidationError as error:
        problems = [(("train", "file", *place), cause) for place, cause in explain(error, ListFile)]
        raise Document("command", data).error(problems) from None
    listed = read_cut_list(file.content(), printable(file.name), layout)
    given = {key: value for key, value in train.items() if value is not None}
    train = {"id": listed.train_id, "head_m": listed.head_m, **given, "cuts": listed.cuts}
    return Document("command", {**data, "train": train}).validate(Command), listed.warnings


class CommandDesk:
    """Lets each command through once, and answers every copy of it."""

    def __init__(self, remembered: dict[str, tuple[float, Answer]] | None = None) -> None:
        self.remembered = dict(remembered or {})
        self._open: list[tuple[Request, bool]] = []  # and whether the advisor gets it

    def admit(self, request: Request, now: float) -> bool:
        """Take a request, and tell whether the advisor should get its command."""
        self._forget(now)
        is_repeat = request.fingerprint is not None and (
            request.fingerprint in self.remembered
            or any(request.fingerprint == earlier.fingerprint for earlier, _ in self._open)
        )
        admitted = request.command is not None and not is_repeat
        self._open.append((request, admitted))
        return admitted

    def settle(self, results: list[CommandResult], now: float) -> list[Answer]:
        """The answers to all requests since the last step, in their order, given that step's results."""
        unclaimed = list(results)
        answers: list[Answer] = []
        for request, admitted in self._open:
            answer: Answer = {"id": request.id, "ok": False, "error": request.error or "the advisor failed"}
            if admitted and (result := next((r for r in unclaimed if r["id"] == request.id), None)):
                unclaimed.remove(result)
                answer = cast(Answer, dict(result))
                if request.warnings:
                    answer["warnings"] = list(request.warnings)
                if request.fingerprint:
                    self.remembered[request.fingerprint] = (now, answer)
            elif request.fingerprint in self.remembered:
                answer = {**self.remembered[request.fingerprint][1], "repeated": True}
            answers.append(answer)
        self._open.clear()
        return answers

    def _forget(self, now: float) -> None:
        recent = [item for item in self.remembered.items() if abs(now - item[1][0]) < REMEMBERED_FOR_S]
        self.remembered = dict(recent[-_MAX_REMEMBERED:])
