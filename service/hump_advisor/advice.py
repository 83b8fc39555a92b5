"""The messages that the advisor publishes. They are plain dictionaries, ready for JSON, and read-only."""

from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

ADVICE_FORMAT = 1
VALID_FOR_S = 0.5

Mode = Literal["idle", "normal", "degraded", "stopped"]
Severity = Literal["info", "warning", "alarm"]
CutState = Literal["waiting", "held", "rolling", "stalled"]
Regime = Literal["normal", "slower", "clear_route", "skates", "locomotive"]
PauseReason = Literal[
    "separation", "skateman_busy", "route_not_clear", "route_blocked", "locomotive", "alarm"
]
Act = Literal["brake", "release", "let_run"]
Cause = Literal["none", "shoe", "rail", "squeeze", "guard", "unavailable"]


class Quantiles(TypedDict):
    p05: float
    p50: float
    p95: float


class Why(TypedDict):
    """What limits the pace. `code` is a pause reason, `top_speed`, `speed_change`, `braking_power`,
    `min_pause` or an alert's code."""

    code: str
    text: str
    cuts: list[str]
    element: str | None
    margin_s: float | None
    subject: NotRequired[str]  # with `values`, what fills the alert's text
    values: NotRequired[dict[str, str]]


class Remedy(TypedDict):
    """A way to let a held cut roll. Send `command` to accept it."""

    kind: Literal["split", "other_track", "skateman"]
    gain_s: float  # over taking the cut down by locomotive
    command: dict[str, Any]


class Pause(TypedDict):
    before_cut: str | None
    duration_s: float | None  # what is left of it; None until someone acts
    reason: PauseReason
    starts_in_s: NotRequired[float]
    why: NotRequired[Why]
    other_track: NotRequired[str]  # an open track with room, offered for a held cut
    remedies: NotRequired[list[Remedy]]  # the best first


class HumpingAdvice(TypedDict):
    speed_mps: float
    pause: Pause | None
    why: NotRequired[Why]


class CapReason(TypedDict):
    wagon: str  # its number, or its place in the cut as "#2"
    cause: Cause


class RetarderAdvice(TypedDict):
    stage: int
    cut: str | None
    max_stage: int
    exit_speed_mps: float | None
    limit: NotRequired[CapReason]
    act: NotRequired[Act]  # as in the cut's `braking`


class Braking(TypedDict):
    """One stage and one exit speed for a whole cut at one position: what a person follows."""

    position: int
    stage: int
    max_stage: int
    exit_speed_mps: float
    act: NotRequired[Act]  # "brake" at `stage` from when the cut comes, until this says "release"
    retarders: NotRequired[list[str]]
    entry_speed_mps: NotRequired[Quantiles]
    fixed: NotRequired[bool]
    limit: NotRequired[CapReason]
    purpose: NotRequired[Literal["none", "separation", "entry_speed", "coupling"]]


class Separation(TypedDict):
    leader: str
    element: str
    interval_s: Quantiles
    risk: float
    kind: NotRequired[Literal["switch", "retarder", "fouling", "skate", "gap"]]
    position_m: NotRequired[float]


class Stability(TypedDict):
    rail: float
    shoe: float
    squeeze: float
    wagon: str


class WagonAdvice(TypedDict):
    number: str
    type: str
    mass_t: float
    light: bool
    listed: NotRequired[dict[str, Any]]  # as the list has it, and as `amend_cut` takes it
    stability: NotRequired[Stability]


class SpeedBand(TypedDict):
    position_m: list[float]
    p05: list[float]
    p50: list[float]
    p95: list[float]


class CutAdvice(TypedDict):
    id: str
    track: str
    state: CutState
    position_m: float
    speed_mps: float
    braking: list[Braking]
    coupling_speed_mps: Quantiles | None  # None until the first forecast, and for a held cut
    separation: list[Separation]
    stability: Stability | None
    train: NotRequired[str]
    length_m: NotRequired[float]
    mass_t: NotRequired[float]
    position_sd_m: NotRequired[float]
    resistance_n_per_kn: NotRequired[float]
    no_hump: NotRequired[bool]
    careful: NotRequired[bool]
    remarks: NotRequired[list[str]]  # the list's free text
    unknown_marks: NotRequired[list[str]]  # each holds the cut
    not_assessed: NotRequired[bool]  # the stability model does not describe one of its wagons
    regime: NotRequired[Regime]
    regime_reason: NotRequired[str]
    stall_risk: NotRequired[float]
    rest_m: NotRequired[Quantiles]  # where its head comes to rest
    humping_speed_mps: NotRequired[float]
    release_in_s: NotRequired[float]
    why: NotRequired[Why]
    remedies: NotRequired[list[Remedy]]  # for a held cut, the best first
    wagons: NotRequired[list[WagonAdvice]]  # in the plan only
    speed_band_mps: NotRequired[SpeedBand]  # in the plan only


class Pin(TypedDict):
    """For the uncoupler: the next cut to let go."""

    cut: str
    wagons: int
    last_wagon: str | None  # its number, if the list has one
    in_s: float  # until its pin is due


class SkateOrder(TypedDict):
    skateman: str
    cut: str
    track: str
    at: float  # be at the track by then
    count: int
    exit_speed_mps: float
    free_at: NotRequired[float]


class Alert(TypedDict):
    code: str
    subject: str
    severity: Severity
    since: float
    text: str
    action: str
    values: NotRequired[dict[str, str]]  # what fills the table's texts, for other languages
    acknowledged: NotRequired[bool]
    latched: NotRequired[bool]  # its cause has gone; `resume` lifts it
    ends_with_repair_of: NotRequired[str]  # the `signal` to give in the command `signal_repaired`


class ListChanges(TypedDict):
    """What a correction did."""

    changed: list[str]
    added: list[str]  # cut ids
    dropped: list[str]  # wagons that a named cut no longer has
    ignored: list[str]  # cuts and wagons that have gone
    kept: list[str]  # ids of the waiting cuts that it does not name
    listed_as: dict[str, str]  # from its cut ids to those in the advice, where they differ


class ListOutcome(TypedDict):
    changes: NotRequired[ListChanges]
    waits: NotRequired[bool]  # the train waits its turn
    replaced: NotRequired[str]  # the train, not yet begun, whose place it took
    dropped: NotRequired[list[str]]  # the cuts that `end_train` dropped


class CommandResult(ListOutcome):
    id: str
    ok: bool
    error: NotRequired[str]
    changed: NotRequired[bool]  # false if all was already as the command asks
    note: NotRequired[str]  # why it changed nothing, or less than it asks


class Advice(TypedDict):
    format: int
    yard: str
    seq: int
    t: float
    valid_until: float
    mode: Mode
    humping: HumpingAdvice
    retarders: dict[str, RetarderAdvice]
    cuts: list[CutAdvice]
    skates: list[SkateOrder]
    alerts: list[Alert]
    uncoupling: NotRequired[list[Pin]]  # in order; held cuts are left out
    train: NotRequired[str]
    waiting_trains: NotRequired[list[str]]  # their ids, in turn; left out if none waits
    command_results: NotRequired[list[CommandResult]]  # of this step's commands
    shadow: NotRequired[bool]  # true while others control the hump: never act on it
    replay: NotRequired[bool]  # true in advice that a replay publishes: never act on it


class Plan(TypedDict):
    """Every cut of the train that is not yet at rest."""

    format: int
    yard: str
    t: float
    train: str | None
    cuts: list[CutAdvice]
    duration_s: float
    pauses: list[Pause]


class RetarderHealth(TypedDict):
    bite: float  # share of its rating
    bite_sd: float
    available: bool
    stage: int


class TrackHealth(TypedDict):
    occupied_from_m: float | None
    closed: bool
    bias_n_per_kn: float
    shunting: NotRequired[bool]  # a locomotive works there


class Health(TypedDict):
    """The state of the field as the advisor knows it, and what it has learned."""

    format: int
    yard: str
    t: float
    retarders: dict[str, RetarderHealth]
    tracks: dict[str, TrackHealth]
    switches: dict[str, str]
    occupied_circuits: list[str]
    suspect_sensors: list[str]
    crew: dict[str, list[str]]
    weather: dict[str, float]
    pusher_speed_mps: float
    counters: dict[str, int]
    # By stream, the devices that were never reported or are distrusted; [""] for `pusher` and `weather`.
    unknown: NotRequired[dict[str, list[str]]]
