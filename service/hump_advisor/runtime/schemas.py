"""JSON Schemas of every message, and the AsyncAPI document, made from the models that the code uses."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, NotRequired

from pydantic import Field, TypeAdapter
from pydantic.json_schema import JsonSchemaMode
from typing_extensions import TypedDict

from hump_advisor.advice import Advice, Alert, Health, HumpingAdvice, Pin, Plan, RetarderAdvice
from hump_advisor.runtime.commands import Answer, ListFile
from hump_advisor.runtime.presence import Status
from hump_config.base import Id, MessageModel
from hump_config.settings.file import Settings
from hump_config.settings.service import DEFAULT_PREFIX
from hump_config.yard import Yard
from hump_hwio.events import _ACTION_FIELDS, Command, FieldEvent, ListedTrain

Schema = dict[str, Any]
_MODE: JsonSchemaMode = "validation"


class _Stamp(TypedDict):
    seq: int
    t: float
    valid_until: float


class AdviceMessage(Advice):
    time_scale: NotRequired[float]


class HumpingMessage(HumpingAdvice, _Stamp): ...


class UncouplingMessage(_Stamp):
    uncoupling: list[Pin]


class RetarderMessage(RetarderAdvice, _Stamp): ...


class AlertsMessage(TypedDict):
    format: int
    yard: str
    t: float
    alerts: list[Alert]


class TrainInFile(MessageModel):
    """A train whose cuts are in a file. A JSON list may give the id and the head's position itself."""

    id: Id | None = None
    head_m: float | None = None
    file: ListFile


class CommandMessage(Command):
    """What an operator asks for. Each action needs its own fields and ignores the rest."""

    train: ListedTrain | TrainInFile | Id | None = None  # type: ignore[assignment]


@dataclass(frozen=True)
class Channel:
    address: str
    payload: Any
    action: Literal["send", "receive"]  # as the advisor sees it
    qos: int
    retained: bool
    summary: str


_FieldMessage = FieldEvent | Annotated[list[FieldEvent], Field(description="Events in order of time.")]
CHANNELS = {
    "advice": Channel("advice", AdviceMessage, "send", 0, False, "The whole advice, at least 5 Hz."),
    "retarder": Channel(
        "retarders/{retarder}",
        RetarderMessage,
        "send",
        0,
        False,
        "The stage to select now, until it expires.",
    ),
    "humping": Channel(
        "humping", HumpingMessage, "send", 0, False, "The speed to push at, until it expires."
    ),
    "uncoupling": Channel("uncoupling", UncouplingMessage, "send", 0, False, "The next pins to pull."),
    "plan": Channel("plan", Plan, "send", 1, True, "The plan for the present train."),
    "alerts": Channel("alerts", AlertsMessage, "send", 1, True, "The active alerts, most urgent first."),
    "yard": Channel("yard", Yard, "send", 1, True, "The layout, key for key as in the yard file."),
    "health": Channel("health", Health, "send", 1, True, "The state of the field, and learned condition."),
    "status": Channel("status", Status, "send", 1, True, "Whether the advisor runs. Also its last will."),
    "field": Channel("field", _FieldMessage, "receive", 1, False, "One field event, or an array of them."),
    "command": Channel("command", CommandMessage, "receive", 1, False, "A command. Never retain one."),
    "command-result": Channel("command/result", Answer, "send", 1, False, "The answer to a command."),
}
SCHEMA_NAMES = (*CHANNELS, "settings")


def json_schema(name: str) -> Schema:
    schema = TypeAdapter(Settings if name == "settings" else CHANNELS[name].payload).json_schema()
    for definition in (schema, *schema.get("$defs", {}).values()):
        _tighten(definition)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _tighten(definition: Schema) -> None:
    """Add what the models check in code, where pydantic cannot see it."""
    properties = definition.get("properties", {})
    if "const" in properties.get("type", {}):
        definition["required"] = ["type", *definition.get("required", [])]
    if definition.get("title") == CommandMessage.__name__:
        properties.pop("train_id", None)  # a sender gives it as `train`
        definition["allOf"] = [
            {
                "if": {"properties": {"action": {"const": action}}},
                "then": {"required": [name.removesuffix("_id") for name in fields]},
            }
            for action, fields in _ACTION_FIELDS.items()
            if fields
        ]


def asyncapi_document() -> Schema:
    inputs = [(name, _MODE, TypeAdapter(channel.payload)) for name, channel in CHANNELS.items()]
    roots, shared = TypeAdapter.json_schemas(inputs, ref_template="#/components/schemas/{model}")
    for definition in shared["$defs"].values():
        _tighten(definition)
    note = "Percent-encoded where it holds / + # % $ * >, a space or a control character."
    parameters = {
        "yard": {"description": f"The yard's name. {note}"},
        "retarder": {"description": f"The retarder's id. {note}"},
    }
    channels, operations = {}, {}
    for name, channel in CHANNELS.items():
        address = f"{DEFAULT_PREFIX}/{{yard}}/{channel.address}"
        channels[name] = {
            "address": address,
            "description": channel.summary,
            "parameters": {key: value for key, value in parameters.items() if f"{{{key}}}" in address},
            "messages": {name: {"name": name, "payload": roots[name, _MODE]}},
        }
        operations[f"{channel.action}-{name}"] = {
            "action": channel.action,
            "channel": {"$ref": f"#/channels/{name}"},
            "bindings": {"mqtt": {"qos": channel.qos, "retain": channel.retained}},
        }
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "hump-advisor",
            "version": "1",
            "description": "Advice for a railway hump. Ignore unknown fields; never act past `valid_until`.",
        },
        "defaultContentType": "application/json",
        "servers": {"broker": {"host": "127.0.0.1:1883", "protocol": "mqtt", "protocolVersion": "3.1.1"}},
        "channels": channels,
        "operations": operations,
        "components": {"schemas": shared["$defs"]},
    }
