"""Capacity from trains humped by the advisor on the simulated hump."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from hump_advisor.physics.air import Weather
from hump_advisor.studies import cycle
from hump_advisor.studies.assumptions import Assumptions
from hump_advisor.studies.closed_loop import in_shifts, run_closed_loop
from hump_advisor.studies.runners import Progress
from hump_advisor.studies.skate_visits import Crew
from hump_config.settings.advisor import AdvisorSettings
from hump_config.trains import MAX_WAGONS_PER_CUT, MAX_WAGONS_PER_TRAIN
from hump_config.yard import Skateman, Yard
from hump_hwio.sim.scenario import Scenario
from hump_hwio.sim.score import Score

# Nothing happens while a locomotive takes a cut down: this much is simulated, and the rest is added.
_SIMULATED_LOWERING_S = 30.0
_KNOWN_POWER_SD = 0.05  # as a share of the power; assumed for a calibrated retarder


@dataclass(frozen=True)
class Simulated:
    trains: int
    humping_min: float | None  # for the assumed train; None if a train was never finished
    pauses_per_train: float
    lowered_per_train: float  # cuts that the advisor would not let roll
    faults: dict[str, int]
    wagons_per_day: list[float | None]


@dataclass(frozen=True)
class RepairState:
    """A state of repair to simulate."""

    power: Mapping[str, float]
    crew: Crew | None  # None for the yard's own


@dataclass(frozen=True)
class Simulation:
    """Every trial gets the same trains, in the formulas' weather and at no more than their speed."""

    yard: Yard
    speed_mps: float
    seed: int
    assumed: Assumptions
    settings: AdvisorSettings

    def run(
        self,
        trials: Sequence[RepairState],
        trains: int,
        locomotives: int,
        progress: Progress,
        workers: int | None,
    ) -> list[Simulated]:
        jobs = len(trials) * trains

        def advanced(done: int) -> None:
            progress("Humping simulated trains", done, jobs)

        advanced(0)
        shifts = in_shifts(partial(self._hump_some, trials), jobs, advanced, workers)
        scores = [score for shift in shifts for score in shift]
        return [self.result(Score.joined(scores[k :: len(trials)]), locomotives) for k in range(len(trials))]

    def _hump_some(self, trials: Sequence[RepairState], *, first_train: int, trains: int) -> list[Score]:
        jobs = (divmod(job, len(trials)) for job in range(first_train, first_train + trains))
        return [self._hump(trials[trial], train) for train, trial in jobs]

    def _hump(self, trial: RepairState, train: int) -> Score:
        """The advisor starts from the given shares, as it would from a calibration file."""
        worn = {retarder: share for retarder, share in trial.power.items() if share != 1}
        known = {r: {"bite": {"mean": share, "sd": _KNOWN_POWER_SD * share}} for r, share in worn.items()}
        humping = self.yard.humping
        return run_closed_loop(
            self._scenario(worn),
            self.seed,
            yard=self._staffed(trial.crew),
            trains=1,
            first_train=train,
            settings=self.settings,
            speed_mps=min(max(self.speed_mps, humping.min_speed_mps), humping.max_speed_mps),
            state={"tracker": {"retarders": known}},
        )

    def _scenario(self, worn: Mapping[str, float]) -> Scenario:
        assumed, weather = self.assumed, Weather()
        traffic = {
            "wagons": min(round(assumed.wagons_per_train), MAX_WAGONS_PER_TRAIN),
            "mean_cut_wagons": min(assumed.wagons_per_cut, MAX_WAGONS_PER_CUT),
            "max_cut_wagons": min(max(round(4 * assumed.wagons_per_cut), 10), MAX_WAGONS_PER_CUT),
            "head_m": -30.0,
        }
        faults = [
            {"kind": "retarder_weak", "power": share, "retarders": [r for r in worn if worn[r] == share]}
            for share in sorted(set(worn.values()))
        ]
        return Scenario(title="Capacity").with_changes(
            {
                "weather": {"temperature_c": weather.temperature_c, "wind_mps": weather.wind_mps},
                "traffic": traffic,
                "staff": {"locomotive_s": _SIMULATED_LOWERING_S},
                "faults": faults,
            }
        )

    def _staffed(self, crew: Crew | None) -> Yard:
        if crew is None:
            return self.yard
        tracks = (segment.track for segment in self.yard.segments if segment.track)
        throwers = {track.id for track in tracks if track.skate_thrower_m is not None}
        posts = [own for tracks in crew if (own := tuple(track for track in tracks if track in throwers))]
        skatemen = tuple(Skateman(id=f"K{k}", tracks=own) for k, own in enumerate(posts, start=1))
        return self.yard.model_copy(update={"skatemen": skatemen})

    def result(self, score: Score, locomotives: int) -> Simulated:
        """No-hump cuts are added as in the formulas: a few random trains would have too many or too few."""
        assumed, trains = self.assumed, len(score.trains)
        lowered = sum(cut.outcome == "removed" for cut in score.cuts)
        humping_min = None
        if not score.count("no_progress"):
            spent_min = sum(train.humping_s for train in score.trains) / 60
            spent_min += lowered * (assumed.lowering_min - _SIMULATED_LOWERING_S / 60)
            humping_min = spent_min * assumed.wagons_per_train / sum(cut.wagons for cut in score.cuts)
            humping_min += assumed.no_hump_cuts * assumed.lowering_min
        return Simulated(
            trains=trains,
            humping_min=humping_min,
            pauses_per_train=sum(train.pauses for train in score.trains) / trains,
            lowered_per_train=lowered / trains,
            faults=dict(Counter(fault.kind for fault in score.faults)),
            wagons_per_day=[
                None if humping_min is None else cycle.wagons_per_day(humping_min, n + 1, assumed)
                for n in range(locomotives)
            ],
        )
