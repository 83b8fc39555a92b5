"""What an operator does from a page. A refusal has a `code` that the page translates, or an `error` text."""

import asyncio
import json
import uuid
from typing import Any

import structlog
from aiomqtt import MqttError
from pydantic import Field, ValidationError

from hump_advisor.console.feed import Feed, YardSource
from hump_config.base import FileModel
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_hwio.events import Command

ANSWER_TIMEOUT_S = 5.0
Outcome = dict[str, Any]

log = structlog.get_logger()


class _ReplayControl(FileModel):
    paused: bool | None = None
    speed: float | None = Field(None, ge=0.1, le=100)
    seek: float | None = None


def refusal(code: str) -> Outcome:
    return {"ok": False, "code": code}


def _invalid(error: ValidationError) -> Outcome:
    first = error.errors()[0]
    place = ".".join(map(str, first["loc"]))
    return refusal("invalid") | {"error": f"{place}: {first['msg']}" if place else first["msg"]}


async def send_command(feed: Feed, source: YardSource, body: bytes, address: str) -> Outcome:
    if source.replay:
        return refusal("replay")
    try:
        command = Command.model_validate_json(body)
    except ValidationError as error:
        return _invalid(error)
    if feed.connected and source.state != "online":
        return refusal("offline")
    document = command.model_dump(mode="json", exclude_defaults=True) | {"id": f"console-{uuid.uuid4().hex}"}
    if command.train_id is not None:
        document["train"] = document.pop("train_id")
    log.info("console_command", yard=source.yard, action=command.action, id=document["id"], address=address)
    try:
        async with asyncio.timeout(ANSWER_TIMEOUT_S):
            return await feed.ask(source, document)
    except MqttError:
        return refusal("broker")
    except TimeoutError:
        return refusal("no_answer")


def control_replay(feed: Feed, source: YardSource, body: bytes) -> Outcome:
    if not source.replay:
        return refusal("not_replay")
    if feed.connected and source.state == "offline":
        return refusal("offline")
    try:
        control = _ReplayControl.model_validate_json(body)
        feed.publish(source.topics.under("replay/control"), control.model_dump(exclude_none=True))
    except ValidationError as error:
        return _invalid(error)
    except MqttError:
        return refusal("broker")
    return {"ok": True}


def preview_list(yard_json: str, name: str, data: bytes) -> Outcome:
    """How a cut list reads against the published yard. Nothing is sent."""
    from hump_config.cut_lists import read_cut_list
    from hump_config.yard_file import yard_from_data

    try:
        layout = Layout(yard_from_data(json.loads(yard_json), "the yard topic"))
        listed = read_cut_list(data, name, layout)
    except InputError as error:
        return {"ok": False, "error": str(error)}
    return {
        "ok": True,
        "train_id": listed.train_id or listed.titled_train,
        "head_m": listed.head_m,
        "reading": listed.reading,
        "warnings": listed.warnings,
        "cuts": [cut.model_dump(mode="json", exclude_defaults=True) for cut in listed.cuts],
    }
