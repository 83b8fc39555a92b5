"""The one step function. It has no clock, socket, file or unseeded randomness, so replays are exact."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from hump_advisor.advice import Advice, Health, Plan
from hump_advisor.advice_writer import AdviceWriter
from hump_advisor.control.controller import Controller
from hump_advisor.control.orders import Orders
from hump_advisor.failures import Failures
from hump_advisor.findings import Finding
from hump_advisor.health_writer import health_message
from hump_advisor.intake import Intake
from hump_advisor.operator_commands import OperatorCommands
from hump_advisor.planning.plan import Restrictions, TrainPlan
from hump_advisor.planning.planner import Planner
from hump_advisor.planning.schedule import legs
from hump_advisor.restart import export_state, take_up
from hump_advisor.safety.alerts import AlertBoard
from hump_advisor.safety.guard import Guard
from hump_advisor.safety.monitors import Monitors
from hump_advisor.saved_state import SavedState, parse_state
from hump_advisor.shadow import OthersOrders, without_disobedience
from hump_advisor.splitting import Splitting
from hump_advisor.tracking.state import YardState
from hump_advisor.tracking.tracker import Tracker
from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.settings.advisor import AdvisorSettings
from hump_config.trains import Cut, Wagon
from hump_config.yard import Yard
from hump_hwio import events as ev

_PLAN_START_M = -45.0
_NO_TRAINS: dict[str, Any] = {"train": None, "waiting_trains": [], "refused_train": None}


class Advisor:
    """Field events in, advice out."""

    def __init__(
        self,
        yard: Yard,
        settings: AdvisorSettings | None = None,
        *,
        state: dict[str, Any] | None = None,
        seed: int = 0,
    ) -> None:
        """`state` is what `export_state` of an earlier advisor gave. Its `t` is read on this one's clock."""
        self._settings = settings = settings or AdvisorSettings()
        self._layout = layout = Layout(yard)
        saved = parse_state(state)
        self.counters = dict.fromkeys(
            ("events", "rejected_events", "guard_overrides", "planner_failures", "tracker_failures"), 0
        )
        self.tracker, self._planner = (
            Tracker(layout, settings, saved.tracker),
            Planner(layout, settings, seed),
        )
        marked = self._planner.marked_tracks
        marked.careful_heads_m = {t: m for t, m in saved.careful_tracks.items() if t in layout.routes}
        marked.no_strike_tails_m = {t: m for t, m in saved.no_strike_tracks.items() if t in layout.routes}
        self._control, self._guard = Controller(layout, settings.planning), Guard(layout, settings)
        self._monitors = Monitors(layout, settings, self._guard.empty_caps)
        self._others = OthersOrders() if settings.shadow.enabled else None
        self._board = AlertBoard(yard.humping, latches=not self._others)  # in shadow nobody would resume
        self._failures = Failures(self.counters)
        self._intake = Intake(
            layout, self.tracker, self._planner, self._board, self._monitors, self._failures, saved
        )
        self._commands = OperatorCommands(
            layout, self._intake, self._planner, self._failures, held=saved.held
        )
        self._splitting = Splitting(yard.uncoupling, self.tracker.turns.editing)
        self._writer = AdviceWriter(yard.name, saved.seq)
        self._inherited: SavedState | None = saved  # until the first step tells how old it is
        self.took_up_cuts = False  # the state was fresh enough to tell where they are
        self._now_s, self._orders = -math.inf, Orders()
        self._state: YardState | None = None
        self._plan: TrainPlan | None = None

    def step(self, now: float, events: Iterable[ev.Event]) -> Advice:
        """Take all that has happened up to `now`, and advise."""
        now, last_orders = max(now, self._now_s), self._orders
        if self._others:
            events, last_orders = self._others.heard_in(events), self._others.in_force
        self._failures.begin_step()
        if self._inherited:
            self._take_up(self._inherited, now)
        self._intake.shunting.observe(self._state, self._plan, last_orders.speed_mps, self._commands.held)
        results = self._intake.take_all(events, self._now_s, now, self._commands.answer)
        self._now_s = now
        self._failures.of_tracker(self._splitting.step, self._plan)
        signals = self._monitors.signals(now, last_orders, self._state.near_cuts if self._state else ())

        self._state = state = self._failures.of_tracker(
            self.tracker.step, now, signals, *self._commanded(last_orders)
        )
        cuts = state.near_cuts if state else ()
        found = self._monitors.findings(now, last_orders, cuts) + self._other_findings(state)
        if self._others:
            found = without_disobedience(found)
        self._board.update(now, found + self._failures.findings())
        decided = state and self._failures.of_planner(self._decide, state)
        self._plan, orders = decided or self._without_plan(now, found)
        causes = self._board.causes()
        if causes.stop:
            orders = orders._replace(
                retarders=orders.retarders | self._monitors.radar_braking.stages(now, cuts)
            )
        self._orders = self._guard.check(
            now, orders, cuts, must_stop=bool(causes.stop) or not signals.link_is_up
        )
        self.counters["guard_overrides"] = self._guard.overrides

        advice = self._writer.advice(now, state, self._plan, self._orders, causes, self._board.messages())
        if self._others:
            advice["shadow"] = True
        if results:
            advice["command_results"] = results
        if queue := self.tracker.turns.queue:
            advice["waiting_trains"] = [train.id for train in queue]
        return advice

    @property
    def idle(self) -> bool:
        """No cut waits or rolls, and no alert waits for an operator."""
        return not self.tracker.cuts and not any(raised.kind.latching for raised in self._board.raised())

    @property
    def plan_revision(self) -> int:
        return self._planner.revision

    @property
    def rejected(self) -> list[str]:
        """Why events of the last step were skipped."""
        return self._intake.rejected

    def plan(self) -> Plan:
        """Every cut of the train that is not yet at rest, as planned now."""
        now = self._now_s if math.isfinite(self._now_s) else 0.0
        return self._writer.plan(now, self._state, self._plan, self._settings.planning.locomotive_s)

    def health(self) -> Health:
        now = self._now_s if math.isfinite(self._now_s) else 0.0
        return health_message(self._layout, now, self.tracker, self._intake, self._monitors, self.counters)

    def export_state(self) -> dict[str, Any]:
        """Ready for JSON."""
        saved = export_state(self._intake, self._now_s, self._orders.speed_mps, self._inherited)
        marked = self._planner.marked_tracks
        own = {"careful_tracks": marked.careful_heads_m, "no_strike_tracks": marked.no_strike_tails_m}
        shunting, edits = self._intake.shunting, self.tracker.turns.edits
        shift = {
            "held": self._commands.held,
            "shunting_tracks": sorted(shunting.tracks),
            "train_away": self._inherited.train_away if self._inherited else shunting.train_away,
            "edited_cuts": {self.tracker.train_id: list(edits)} if edits else {},
        }
        return saved.model_copy(update={"seq": self._writer.seq, **own, **shift}).model_dump(mode="json")

    def _take_up(self, saved: SavedState, now: float) -> None:
        self._inherited, self.took_up_cuts = None, take_up(self._intake, saved, now)
        if saved.train_away:
            self.tracker.lose_train()
        if self.took_up_cuts and saved.hump:
            self._control.speed.locomotive.observe(now, self.tracker.pusher_speed_mps)
            self._control.speed.locomotive.order(saved.hump.order_mps)  # so that the stop is seen through

    def _commanded(self, orders: Orders) -> tuple[dict[str, int] | None, dict[int, tuple[int, float]], bool]:
        """The stages, unless others choose them; the skates; and whether a person times the stages."""
        stages = {name: order["stage"] for name, order in orders.retarders.items()}
        skates = {key: (order["count"], order["exit_speed_mps"]) for key, order in orders.skates.items()}
        return None if self._others else stages, skates, not self._control.times_stages

    def _other_findings(self, state: YardState | None) -> list[Finding]:
        """Those of the plan and of the guard date from the last step."""
        foreseen = self._plan.hazards if self._plan else ()
        return [
            *(state.findings if state else ()),
            *self._intake.notices.values(),
            *self._commands.findings(),
            *self._intake.shunting.findings(),
            *self._splitting.findings,
            *foreseen,
            *self._guard.findings(),
        ]

    def _restrictions(self) -> Restrictions:
        causes, closed, disobeys = (
            self._board.causes(),
            self._intake.closed_tracks,
            self._monitors.pusher.disobeys or self._others is not None,
        )
        return Restrictions(closed, causes.blocked, causes.slow_mps, causes.stop, causes.hiccup, disobeys)

    def _decide(self, state: YardState) -> tuple[TrainPlan | None, Orders]:
        restrictions = self._restrictions()
        plan = self._planner.step(state, restrictions, self._control.speed.observe(state, restrictions))
        return plan, self._control.step(state, plan, restrictions)

    def _without_plan(self, now: float, found: list[Finding]) -> tuple[TrainPlan | None, Orders]:
        """Stop pushing, and keep steering by the guard's simple rule."""
        self._planner.forget()
        self._control.speed.locomotive.order(0.0)
        self._board.update(now, found + self._failures.findings())
        cuts = self._state.near_cuts if self._state else ()
        return None, Orders(retarders=self._guard.fallback(cuts), forced_stop=True)

    def _plan_at_once(self, events: Sequence[ev.Event]) -> Plan:
        self._intake.take_all(events, self._now_s, 0.0, self._commands.answer)
        if self.rejected:
            raise InputError(self.rejected[0])
        self.tracker.advance(0.0)
        restrictions = Restrictions(self._intake.closed_tracks)
        while self._splitting.step(self._plan) or self._plan is None:
            self._state = state = self.tracker.state()
            self._plan = self._planner.plan_whole(
                state, restrictions, self._control.speed.observe(state, restrictions)
            )
        return self.plan()


def plan_train(
    yard: Yard,
    cuts: Sequence[Cut],
    settings: AdvisorSettings | None = None,
    *,
    conditions: Iterable[ev.Event] = (),
    state: dict[str, Any] | None = None,
) -> Plan:
    """The plan for a train that stands before the crest. `conditions` are events at time 0."""
    advisor = Advisor(yard, settings, state=state and {**state, **_NO_TRAINS})
    return advisor._plan_at_once(
        [*conditions, ev.TrainEvent(t=0.0, id="plan", head_m=_PLAN_START_M, cuts=tuple(cuts))]
    )


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no step has to."""
    from hump_advisor.tracking import tracker
    from hump_config.yard_file import load_yard

    tracker.warm_up()
    wagons = (Wagon(type="gondola", mass_t=80), Wagon(type="gondola", mass_t=24))
    plan_train(load_yard("skates-16"), [Cut(id=str(k), track="1", wagons=wagons[: 2 - k]) for k in range(2)])
    rates = legs.Rates(0.8, 2.5, 0.08, 0.2, 30.0)
    legs.leg_s(1.0, legs.top_cruise_mps(1.0, 1.0, 10.0, rates), 1.0, 10.0, rates)
