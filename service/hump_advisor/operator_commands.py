"""What each of the operator's commands does, and what it is answered."""

from typing import Any, cast

from hump_advisor.advice import CommandResult
from hump_advisor.failures import Failures
from hump_advisor.findings import Finding
from hump_advisor.intake import Intake, require
from hump_advisor.planning.planner import Planner
from hump_advisor.safety.streams import STREAMS
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_hwio import events as ev

Done = dict[str, Any]  # the fields of an answer, beside `id` and `ok`


def _unless(changed: bool, note: str) -> Done:
    return {} if changed else {"changed": False, "note": note}


class OperatorCommands:
    def __init__(
        self, layout: Layout, intake: Intake, planner: Planner, failures: Failures, *, held: bool
    ) -> None:
        self._layout, self._intake, self._planner, self._failures = layout, intake, planner, failures
        self._tracker = intake.tracker
        self.held = held

    def findings(self) -> list[Finding]:
        return [Finding("operator_hold")] if self.held else []

    def answer(self, command: ev.Command, now_s: float) -> CommandResult:
        try:
            return cast(CommandResult, {"id": command.id, "ok": True, **self._obey(command, now_s)})
        except InputError as error:
            return {"id": command.id, "ok": False, "error": str(error)}
        except Exception as error:
            self._failures.note("tracker_failed", error)
            return {"id": command.id, "ok": False, "error": "the advisor failed on it"}

    def _obey(self, command: ev.Command, now_s: float) -> Done:
        """Raises InputError for a command that cannot be obeyed. Only a refused list then has an effect."""
        layout, intake, tracker = self._layout, self._intake, self._tracker
        match command.action:
            case "load_train" if command.train is not None:
                return {**tracker.correct_train(command.train.id, command.train.cuts, command.train.head_m)}
            case "end_train" if command.train_id is not None:
                return {"dropped": tracker.turns.end(now_s, command.train_id)}
            case "close_track":
                track = require("track", command.track, layout.routes)
                was_open = track not in intake.closed_by_operator
                intake.closed_by_operator.add(track)
                return _unless(was_open, f"track {track!r} was closed already")
            case "open_track":
                return self._open_track(require("track", command.track, layout.routes))
            case "retarder_out" | "retarder_in":
                name = require("retarder", command.retarder, layout.retarders)
                return self._take_retarder_out(name, command.action == "retarder_out", now_s)
            case "declare_retarder":
                name = require("retarder", command.retarder, layout.retarders)
                if command.power is None:
                    tracker.withdraw_power(name)
                else:
                    tracker.declare_power(name, command.power)
                self._planner.reconsider()
            case "set_crew" if command.skatemen is not None:
                before = intake.crew
                intake.choose_crew(command.skatemen)
                return _unless(intake.crew != before, "that crew was on duty already")
            case "set_fill":
                self._set_fill(require("track", command.track, layout.routes), command.occupied_from_m)
            case "set_weather":
                self._set_weather(command, now_s)
            case "remove_cut":
                self._remove_parts(command.cut or "", command.train_id)
            case "amend_cut":
                if command.track is not None:
                    require("track", command.track, layout.routes)
                return _unless(tracker.turns.editing.amend(now_s, command), "the cut was so already")
            case "split_cut" if command.after_wagons is not None:
                editing = tracker.turns.editing
                return {"parts": editing.split(command.cut or "", command.train_id, command.after_wagons)}
            case "shunting":
                tracks = [require("track", track, layout.routes) for track in command.tracks or ()]
                changed = intake.shunting.set_active(tracks, bool(command.active))
                return _unless(changed, f"shunting was {'on' if command.active else 'off'} there already")
            case "signal_repaired" if command.signal == "pusher":
                if intake.monitors.pusher.unreliable:
                    tracker.lose_train()
                intake.monitors.pusher.trust_again()
            case "signal_repaired":
                tracker.repaired(require("signal", command.signal, STREAMS))
            case "acknowledge":
                if not intake.board.acknowledge(command.code or "", command.subject):
                    raise InputError(f"there is no alert {command.code!r} to acknowledge")
            case "hold":
                was_held, self.held = self.held, True
                return _unless(not was_held, "the hump was held already")
            case "resume":
                return self._resume()
            case _:
                raise InputError(f"this advisor cannot obey {command.action} as given")
        return {}

    def _set_fill(self, track: str, occupied_from_m: float | None) -> None:
        self._tracker.fill.state(track, occupied_from_m)
        self._intake.monitors.arrivals.fill_stated(track)

    def _set_weather(self, command: ev.Command, now_s: float) -> None:
        stated = command.model_dump(include={"temperature_c", "wind_mps", "wind_from_deg"})
        self._tracker.wind.state(ev.WeatherEvent(t=now_s, **stated))

    def _open_track(self, track: str) -> Done:
        intake = self._intake
        if track in intake.closed_in_field and self._tracker.tracks[track].closed:
            raise InputError(f"track {track!r} is closed in the field, and can only be opened there")
        was_closed = track in intake.closed_tracks
        intake.closed_by_operator.discard(track)
        intake.closed_in_field.discard(track)
        return _unless(was_closed, f"track {track!r} was open already")

    def _take_retarder_out(self, name: str, out: bool, now_s: float) -> Done:
        intake = self._intake
        changes, stays_out = out != (name in intake.retarders_out), not out and intake.is_out_in_field(name)
        in_field = f"retarder {name!r} is out in the field, and can only be put back there"
        if stays_out and not changes:
            raise InputError(in_field)
        intake.take_retarder_out(name, out, now_s)
        if stays_out:
            return {"note": in_field}
        return _unless(changes, f"retarder {name!r} was {'out' if out else 'in'} already")

    def _resume(self) -> Done:
        board, found = self._intake.board, len(self._tracker.findings())
        was_held, self.held = self.held, False
        self._tracker.resume()
        lifted = board.resume() or was_held or len(self._tracker.findings()) < found
        stop = board.causes().stop
        return _unless(lifted, f"the cause is still there: {stop['text']}" if stop else "no stop was latched")

    def _remove_parts(self, cut_id: str, train_id: str | None) -> None:
        """Of a cut that was split, those that can be taken away."""
        parts, refusals = self._tracker.turns.editing.ids_of(cut_id, train_id), []
        for part in parts:
            try:
                self._remove_cut(part, train_id)
            except InputError as error:
                refusals.append(error)
        if len(refusals) == len(parts):
            raise refusals[-1]

    def _remove_cut(self, cut_id: str, train_id: str | None) -> None:
        tracker = self._tracker
        if train_id is not None and tracker.turns.drop_queued_cut(train_id, cut_id):
            return
        cuts = [cut for cut in tracker.cuts if cut.id == cut_id and cut.phase != "standing"]
        if not cuts:
            raise InputError(f"there is no cut {cut_id!r} on the hump")
        meant = [cut for cut in cuts if train_id in (None, cut.train_id)]
        if not meant:
            raise InputError(f"cut {cut_id!r} is of train {cuts[-1].train_id!r}, not of {train_id!r}")
        if len(meant) > 1 and all(cut.phase != "stalled" for cut in meant):
            raise InputError(f"two trains have a cut {cut_id!r} on the hump: name the train")
        cut = next((cut for cut in meant if cut.phase == "stalled"), meant[0])
        if cut.phase == "rolling":
            raise InputError(f"cut {cut_id!r} is rolling, and must be steered until it stands")
        tracker.remove_cut(cut_id, cut.train_id)
