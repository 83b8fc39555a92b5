"""What a yard's file lacks, in plain words: what each missing signal costs, and which figures are assumed."""

from collections.abc import Mapping
from typing import Any

from hump_config.layout import Layout
from hump_config.places import printable

_COSTS = {
    "pusher": "no pusher speed: the train is followed by the orders and by each release. Without head_m it "
    "comes up slowly. A driver who ignores an order is found late",
    "track": "no track fill: state it with set_fill before each train and after any pulling, or humping "
    "does not start. Gaps are wider, and a cut that stops far short is not seen, so the next can strike it",
    "weather": "no weather: state it with set_weather. The cuts show a change of head wind, "
    "but not of side wind or frost",
    "switch": "no switch positions: a misrouted cut is found only at the next circuit",
}
_NO_STATE = (
    "no state from {which}: the advised stage is assumed and checked by radar. A retarder that is off shows "
    "only when it fails to brake a cut, so tell it with retarder_out. A stage above the cap is not seen"
)
_NO_WEIGHER = "no weigher: the listed masses are believed until a retarder shows otherwise"


def lack_costs(layout: Layout) -> list[str]:
    costs = [cost for signal, cost in _COSTS.items() if signal in layout.absent]
    if count := len(layout.unreported_retarders):
        which = "any retarder" if count == len(layout.retarders) else f"{count} of the retarders"
        costs.append(_NO_STATE.format(which=which))
    return costs if layout.weighers else [*costs, _NO_WEIGHER]


def assumed_figures(layout: Layout, given_types: Mapping[str, Any]) -> list[str]:
    lines = []
    for name, kind in layout.yard.retarder_types.items():
        assumed = (
            f"{key} = {value}"
            for key, value in kind.model_dump(mode="json").items()
            if key not in given_types[name]
        )
        if figures := ", ".join(assumed):
            lines.append(f"assumed for retarder type {printable(name)}, and the caps rest on it: {figures}")
    return lines
