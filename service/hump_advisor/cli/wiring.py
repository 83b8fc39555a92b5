"""What `serve`, `demo` and `pipe` put together in the same way."""

import hashlib
import json
from typing import Any

from hump_advisor.runtime.state_file import StateDocument
from hump_config.settings.file import Settings


def calibrated_state(
    settings: Settings, yard_name: str, saved: StateDocument | None = None, now: float | None = None
) -> tuple[dict[str, Any] | None, str | None]:
    """The state to begin from, and the digest of its calibration.

    What was learned since a calibration is newer than it, so the file counts only when it has changed.
    """
    state = saved.advisor_state(now) if saved else None
    if settings.calibration is None:
        return state, None
    from hump_advisor.calibration.file import load_calibration

    learned = load_calibration(settings.calibration, yard_name)
    digest = hashlib.sha256(json.dumps(learned, sort_keys=True).encode()).hexdigest()
    if saved and saved.calibration == digest:
        return state, digest
    return {**(state or {}), "tracker": learned}, digest
