"""The advisor, or the yardstick, humping simulated trains in fast time."""

import contextlib
import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeVar

from hump_advisor.advisor import Advisor
from hump_advisor.recording.recorder import FileRecorder
from hump_advisor.shadow import check_watchable
from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from hump_config.yard import Yard
from hump_config.yard_file import load_yard
from hump_hwio.events import Event
from hump_hwio.sim.conventional import ConventionalController
from hump_hwio.sim.hump import SimulatedHump
from hump_hwio.sim.scenario import Scenario, load_scenario
from hump_hwio.sim.score import Score

Controller = Literal["advisor", "conventional"]
OnStep = Callable[[SimulatedHump, Advisor | None, Mapping[str, Any]], None]
Progress = Callable[[int], None]  # is told how many trains are done
Result = TypeVar("Result")

_MOST_TRAINS_PER_SHIFT = 5
_LEAST_SHIFTS = 4


def run_closed_loop(
    scenario: Scenario | str = "fair",
    seed: int = 0,
    *,
    yard: Yard | str | None = None,
    trains: int | None = None,
    controller: Controller = "advisor",
    settings: AdvisorSettings | None = None,
    speed_mps: float | None = None,
    on_step: OnStep | None = None,
    record: Path | None = None,
    first_train: int = 0,
    state: dict[str, Any] | None = None,
    progress: Progress | None = None,
) -> Score:
    """Hump trains one after another with one controller, which keeps what it learns.

    The yard and the number of trains are the scenario's unless given. `speed_mps` is the yardstick's constant
    speed, and the advisor's top speed. `state` is what the advisor knows at the start. With `record`, or
    with settings that say shadow, the advisor watches the yardstick in shadow.
    """
    scenario, yard = _resolved(scenario, yard)
    _check_speed(speed_mps, yard)
    hump = SimulatedHump(yard, scenario, seed, trains or scenario.trains, first_train=first_train)
    if progress:
        hump.on_train_done = lambda number: progress(number + 1 - first_train)
    if controller == "advisor":
        if settings and settings.shadow.enabled:
            raise InputError("the settings say shadow, so the advisor cannot be the controller")
        _run_advisor(hump, settings_for(scenario, settings, speed_mps), state, seed, on_step, record)
    elif record or (settings and settings.shadow.enabled):
        check_watchable(hump.layout)
        in_shadow = settings_for(scenario, settings).in_shadow()
        _run_advisor(hump, in_shadow, state, seed, on_step, record, ConventionalController(hump, speed_mps))
    else:
        _run_conventional(hump, speed_mps, on_step)
    return hump.score


def run_trains(
    scenario: Scenario | str = "fair",
    seed: int = 0,
    *,
    yard: Yard | str | None = None,
    trains: int | None = None,
    controller: Controller = "advisor",
    settings: AdvisorSettings | None = None,
    speed_mps: float | None = None,
    progress: Progress | None = None,
    workers: int | None = None,
) -> Score:
    """The same trains as `run_closed_loop`, on all cores."""
    scenario, yard = _resolved(scenario, yard)
    _check_speed(speed_mps, yard)
    run = partial(
        run_closed_loop,
        scenario,
        seed,
        yard=yard,
        controller=controller,
        settings=settings,
        speed_mps=speed_mps,
    )
    return Score.joined(in_shifts(run, trains or scenario.trains, progress, workers))


def in_shifts(
    run: Callable[..., Result],
    trains: int,
    progress: Progress | None = None,
    workers: int | None = None,
) -> list[Result]:
    """Call `run(first_train=, trains=)` for each shift of a few trains, in other processes.

    The shifts depend on the number of trains alone, so the result is the same on any number of cores.
    """
    size = min(max(trains // _LEAST_SHIFTS, 1), _MOST_TRAINS_PER_SHIFT)
    shifts = [range(first, min(first + size, trains)) for first in range(0, trains, size)]
    results = []
    with contextlib.closing(_mapped(partial(_run_shift, run), shifts, workers or _cores())) as outcomes:
        for shift, result in zip(shifts, outcomes, strict=True):
            results.append(result)
            if progress:
                progress(shift.stop)
    return results


def _run_shift(run: Callable[..., Result], shift: range) -> Result:
    return run(first_train=shift.start, trains=len(shift))


def _mapped(
    function: Callable[[range], Result], shifts: Sequence[range], workers: int
) -> Generator[Result, None, None]:
    workers = min(workers, len(shifts))
    if workers == 1:
        yield from map(function, shifts)
        return
    # Spawning is safe beside the thread of a progress bar. Ctrl-C ends a worker at once, and silently.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, signal.signal, (signal.SIGINT, signal.SIG_DFL)) as pool:
        yield from pool.map(function, shifts)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _resolved(scenario: Scenario | str, yard: Yard | str | None) -> tuple[Scenario, Yard]:
    scenario = load_scenario(scenario) if isinstance(scenario, str) else scenario
    return scenario, yard if isinstance(yard, Yard) else load_yard(yard or scenario.yard)


def _check_speed(speed_mps: float | None, yard: Yard) -> None:
    low_mps, high_mps = yard.humping.min_speed_mps, yard.humping.max_speed_mps
    if speed_mps is not None and not low_mps <= speed_mps <= high_mps:
        raise InputError(f"speed {speed_mps:g} m/s: {yard.name} humps at {low_mps:g} to {high_mps:g} m/s")


def settings_for(
    scenario: Scenario, settings: AdvisorSettings | None, speed_mps: float | None = None
) -> AdvisorSettings:
    """A yard knows whether people work its retarders, so the advisor is told unless the settings say."""
    settings = settings or AdvisorSettings()
    changes: dict[str, float] = {}
    if scenario.follower == "person" and "follower_reaction_s" not in settings.planning.model_fields_set:
        changes["follower_reaction_s"] = scenario.staff.reaction_s
    if speed_mps is not None:
        changes["max_humping_speed_mps"] = speed_mps
    return settings.model_copy(update={"planning": settings.planning.model_copy(update=changes)})


def _run_conventional(hump: SimulatedHump, speed_mps: float | None, on_step: OnStep | None) -> None:
    controller, advice = ConventionalController(hump, speed_mps), None
    while not hump.done:
        hump.step(advice)
        advice = controller.advise()
        if on_step:
            on_step(hump, None, advice)


def _run_advisor(
    hump: SimulatedHump,
    settings: AdvisorSettings,
    state: dict[str, Any] | None,
    seed: int,
    on_step: OnStep | None,
    record: Path | None,
    in_control: ConventionalController | None = None,
) -> None:
    yard = hump.layout.yard
    followed: Mapping[str, Any] | None = None
    advisor = Advisor(yard, settings, state=state, seed=seed)
    recorder = FileRecorder(record) if record else None
    with contextlib.closing(recorder) if recorder else contextlib.nullcontext():
        if recorder:
            recorder.begin(yard, settings, state, seed)
        while not hump.done:
            events: list[Event] = [*hump.step(followed)]
            events[-1:-1] = hump.operator_commands()  # the tick stays last
            advice = advisor.step(hump.now, events)
            followed = in_control.advise() if in_control else advice
            if recorder:
                recorder.record(hump.now, events, advice)
            if on_step:
                on_step(hump, advisor, advice)
    if recorder and recorder.failure:
        raise InputError(f"{record}: cannot write the recording: {recorder.failure}")
