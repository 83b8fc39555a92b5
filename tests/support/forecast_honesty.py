"""Forecasts noted during a closed-loop run, and where the true outcomes fell in them."""

from collections import Counter, defaultdict

INTERVALS = "intervals, at the follower's release"
COUPLING_AT_RELEASE = "coupling speeds, at release"
COUPLING_WHEN_FREE = "coupling speeds, past the last brake"

_TIMED_KINDS = ("switch", "retarder", "fouling")


class ForecastHonesty:
    """An `on_step`. Each forecast is the one in the first advice after the moment that its name gives.

    A coupling speed cannot be below 0, so a quantile of 0 is left out of the count for its side.
    """

    def __init__(self):
        self.counts = defaultdict(Counter)
        self._truth = None
        self._intervals, self._couplings = {}, {}
        self._outcomes = {}

    def __call__(self, hump, advisor, advice):
        if hump.truth is not self._truth:
            self.finish()
            self._truth = hump.truth
            self._outcomes = {body.cut.id: body.outcome for body in hump.run.consist.bodies}
        for cut in advice["cuts"]:
            if cut["state"] != "rolling" or cut["id"] not in self._outcomes or not cut["coupling_speed_mps"]:
                continue
            self._intervals.setdefault(cut["id"], cut["separation"])
            self._couplings.setdefault((COUPLING_AT_RELEASE, cut["id"]), cut["coupling_speed_mps"])
            if not cut["braking"] and all(order["cut"] != cut["id"] for order in advice["skates"]):
                self._couplings.setdefault((COUPLING_WHEN_FREE, cut["id"]), cut["coupling_speed_mps"])

    def finish(self):
        """Count the present train, which must be over."""
        for follower, separations in self._intervals.items():
            for entry in (entry for entry in separations if entry["kind"] in _TIMED_KINDS):
                element = entry["element"].removesuffix(" fouling")
                true_s = self._truth.interval_s(entry["leader"], follower, element, entry["kind"])
                if true_s is not None:
                    self._count(INTERVALS, true_s, entry["interval_s"], ("p05", "p95"))
        for (moment, cut), forecast in self._couplings.items():
            sides = [side for side in ("p05", "p95") if forecast[side] > 0]
            self._count(moment, self._outcomes[cut].coupling_speed_mps, forecast, sides)
        self._intervals, self._couplings = {}, {}

    def _count(self, name, outcome, forecast, sides):
        for side in sides:
            self.counts[name][side] += 1
            beyond = outcome > forecast[side] if side == "p95" else outcome < forecast[side]
            self.counts[name][f"beyond {side}"] += beyond
