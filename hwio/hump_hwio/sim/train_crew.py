"""The people at the train: they pull the pins that the advice lists, and do what the operator has ordered."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

from hump_config.trains import Cut
from hump_hwio.events import Command
from hump_hwio.sim.body import Body
from hump_hwio.sim.consist import Consist
from hump_hwio.sim.motion import GONE, PUSHED
from hump_hwio.sim.passages import Passages
from hump_hwio.sim.referee import Referee

_SPLIT_KNOWN_AT_M = -20.0  # of a later split, the uncoupler of a moving train misses the pin


class TrainCrew:
    def __init__(self, consist: Consist, passages: Passages, referee: Referee) -> None:
        self._consist, self._passages, self._referee = consist, passages, referee
        self._listed = {cut.id: cut for cut in consist.train.listed}
        self._seen: set[str] = {body.cut.id for body in consist.bodies}

    def follow(self, advice: Mapping[str, Any]) -> None:
        """A cut in the advice whose id extends that of a waiting one is a part of it."""
        for advised in advice.get("cuts", ()):
            if advised["id"] not in self._seen and advised["state"] in ("waiting", "held"):
                self._seen.add(advised["id"])
                shown = {cut["id"] for cut in advice["cuts"] if cut.get("train") == self._consist.train.id}
                root = advised["id"].partition(".")[0]
                bodies = (body for body in self._waiting(root) if body.cut.id not in shown)
                if advised["id"] in shown and root != advised["id"] and (body := next(bodies, None)):
                    pins = {pin["cut"]: pin for pin in advice.get("uncoupling", ())}
                    self._uncouple(body, advised["id"], _wagons(body, advised, pins.get(advised["id"])))

    def obey(self, command: Command, answer: Mapping[str, Any]) -> None:
        """Only what the advisor has accepted comes here."""
        train_id, cut_id = self._consist.train.id, command.cut or ""
        if command.train_id not in (None, train_id):
            return
        match command.action:
            case "load_train" if command.train and command.train.id == train_id:
                self._correct(command.train.cuts)
            case "end_train":
                self._remove([body for body in self._consist.bodies if body.state == PUSHED])
            case "remove_cut":
                stalled = [body for body in self._consist.bodies if body.outcome.outcome == "stalled"]
                self._remove([body for body in stalled if _is_of(body, cut_id)] + self._waiting(cut_id))
            case "amend_cut":
                for body in self._waiting(cut_id):
                    self._amend(body, command.track, command.no_hump, command.careful)
            case "split_cut" if command.after_wagons:
                for body in self._waiting(cut_id)[:1]:
                    self._seen.update(answer["parts"])
                    self._uncouple(body, answer["parts"][0], command.after_wagons, answer["parts"][1])

    def _waiting(self, cut_id: str) -> list[Body]:
        return [body for body in self._consist.bodies if body.state == PUSHED and _is_of(body, cut_id)]

    def _remove(self, bodies: Sequence[Body]) -> None:
        for body in bodies:
            if body.state != GONE:
                self._referee.remove(body, reported=False)

    def _correct(self, cuts: Sequence[Cut]) -> None:
        """The crew goes by wagon numbers, and by what is new in the list."""
        for cut in cuts:
            numbers = {wagon.number for wagon in cut.wagons}
            before = next((c for c in self._listed.values() if {w.number for w in c.wagons} == numbers), None)
            if before is None:
                continue
            self._listed[before.id] = cut.model_copy(update={"id": before.id})
            for body in self._waiting(before.id):
                track = cut.track if cut.track != before.track else None
                no_hump = cut.must_not_roll if cut.must_not_roll != before.must_not_roll else None
                self._amend(body, track, no_hump, None)

    def _amend(self, body: Body, track: str | None, no_hump: bool | None, careful: bool | None) -> None:
        cut = body.cut
        body.cut = replace(
            cut,
            track=track or cut.track,
            no_hump=cut.no_hump if no_hump is None else no_hump,
            careful=cut.careful if careful is None else careful,
        )
        body.outcome.track, body.outcome.careful = body.cut.track, body.cut.careful
        self._passages.reroute(body, body.cut.track)

    def _uncouple(self, body: Body, part_id: str, wagons: int, rest_id: str | None = None) -> None:
        """The rest keeps the cut's id until the advice names it."""
        rest_id = rest_id or body.cut.id
        body.cut, body.outcome.id = replace(body.cut, id=part_id), part_id
        if wagons < len(body.cut.wagons):
            body.outcome.missed_pin |= body.speed_mps > 0 and body.head_m > _SPLIT_KNOWN_AT_M
            with self._passages.rearranging(body):
                self._referee.parted(body, self._consist.split(body, wagons, rest_id))


def _is_of(body: Body, cut_id: str) -> bool:
    return body.cut.id == cut_id or body.cut.id.startswith(f"{cut_id}.")


def _wagons(body: Body, advised: Mapping[str, Any], pin: Mapping[str, Any] | None) -> int:
    """How many the part has. A held part has no pin, so its length must tell."""
    if pin is None:
        ends_m = list(accumulate(wagon.shape.length_m for wagon in body.cut.wagons))
        return 1 + min(range(len(ends_m)), key=lambda k: abs(ends_m[k] - advised["length_m"]))
    numbers = [wagon.number for wagon in body.cut.wagons]
    return numbers.index(pin["last_wagon"]) + 1 if pin["last_wagon"] in numbers else int(pin["wagons"])
