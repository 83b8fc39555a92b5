"""What `replay` prints."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout

from hump_advisor.advice import Advice
from hump_advisor.cli.common import print_json
from hump_advisor.cli.recorded import say
from hump_advisor.recording.channels import made_by
from hump_advisor.recording.source import StepSource
from hump_advisor.recording.times import clock_text
from hump_advisor.replay.changes import changes
from hump_advisor.replay.feed import Replayed
from hump_advisor.replay.outline import Outline
from hump_advisor.replay.run import Tally
from hump_advisor.runtime.advice_encoding import encode_advice

FIELDS_SHOWN = 8


def line_printer(as_json_lines: bool, outline: Outline | None) -> Callable[[Advice | None, Replayed], None]:
    first_t = outline.start_t if outline else None

    def print_advice(before: Advice | None, replayed: Replayed) -> None:
        sys.stdout.buffer.write(encode_advice(replayed.advice) + b"\n")
        sys.stdout.buffer.flush()

    def print_changes(before: Advice | None, replayed: Replayed) -> None:
        nonlocal first_t
        if first_t is None:
            first_t = replayed.step.now
        for change in changes(before, replayed.advice, replayed.step.events):
            say(f"{clock_text(replayed.step.now, first_t):>10}  {change}")
            sys.stdout.flush()

    return print_advice if as_json_lines else print_changes


def print_tally(
    source: StepSource, tally: Tally, outline: Outline | None, *, as_json: bool, to_stderr: bool
) -> None:
    if not as_json:
        with redirect_stdout(sys.stderr if to_stderr else sys.stdout):
            for line in _lines(source, tally, outline.start_t if outline else tally.first_t or 0.0):
                say(line)
        return
    first = {
        "t": tally.first_difference_t,
        "seq": tally.first_difference_seq,
        "fields": [difference._asdict() for difference in tally.first_difference],
    }
    print_json(
        {
            "file": str(source.path),
            "steps": tally.steps,
            "start": tally.first_t,
            "end": tally.last_t,
            "compared": source.has_advice,
            "differing_steps": tally.differing_steps,
            "differing_orders": tally.differing_orders,
            "first_difference": first if tally.first_difference else None,
            "made_by": dict(tally.made_by),
            "warnings": list(source.warnings),
        }
    )


def _lines(source: StepSource, tally: Tally, first_t: float) -> Iterator[str]:
    if tally.first_t is None or tally.last_t is None:
        yield "Replayed nothing: the file has no whole step there."
        return
    yield f"Replayed {tally.steps} steps, {tally.last_t - tally.first_t:.1f} s."
    if tally.first_difference_t is None:
        if source.has_advice:
            yield "The advice is the same as recorded."
        return
    yield (
        f"The advice differs from the recorded one in {tally.differing_steps} steps; "
        f"a stage or the humping speed in {tally.differing_orders}."
    )
    when = clock_text(tally.first_difference_t, first_t)
    yield f"First difference, at {when}, seq {tally.first_difference_seq}:"
    for place, recorded, replayed in tally.first_difference[:FIELDS_SHOWN]:
        old, new = (json.dumps(value, ensure_ascii=False)[:200] for value in (recorded, replayed))
        yield f"  {place}: recorded {old}, replayed {new}"
    if len(tally.first_difference) > FIELDS_SHOWN:
        yield f"  and {len(tally.first_difference) - FIELDS_SHOWN} more fields"
    for name, here in made_by().items():
        if tally.made_by.get(name, here) != here:
            yield f"Recorded with {name} {tally.made_by[name]}; this is {here}."
