"""The mass of a cut that no weigher has seen, from how it rolls and how it brakes."""

from hump_advisor.tracking.followed_cut import TrackedWagon
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.released_cuts import ReleasedCuts
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.state import Estimate
from hump_advisor.tracking.tuning import TUNING


def _tare_t(wagon: TrackedWagon) -> float:
    return min(wagon.shape.type.tare_t, wagon.light_mass_t)


def _excess(run: CutRun) -> float:
    """How many times heavier than listed a disputed weighing makes the cut."""
    wagons = run.cut.wagons
    return run.cut.body.mass_t / sum(w.mass_t if w.weighed else w.listed.mass_t for w in wagons)


class UnweighedMasses:
    def __init__(self, hump: KnownHump, released: ReleasedCuts) -> None:
        self._hump, self._released = hump, released

    def watch(self, run: CutRun) -> None:
        """An empty gathers speed more slowly than a load: its wheelsets and the air weigh more with it."""
        body = run.cut.body
        if run.braking.mass_settled:
            return
        if run.length.confirmed and len(run.cut.wagons) != run.length.listed_wagons:
            self._acquit(run)  # its length explains why it did not roll as listed
        elif (
            not run.cut.weighed
            and run.braking.retarders_met <= 2
            and _excess(run) < TUNING.mass_telling_excess
        ):
            limit = body.resistance_n_per_kn + TUNING.mass_doubt_sds * body.resistance_sd_n_per_kn + 0.15
            resistance = run.resistance_if_as_surveyed()  # a doubt must not wait for the survey
            surely_slow = resistance.mean - 2 * resistance.sd > body.resistance_n_per_kn
            if (resistance.mean > limit) if run.tie else (surely_slow and not run.length.guessed):
                self._doubt(run)

    def settle(self, run: CutRun, own_bite: Estimate) -> float:
        """A retarder's force is the same for any mass, so it weighs the cut. Returns the change of mass."""
        cut, notes = run.cut, self._hump.notes
        if cut.weighed:
            return 1.0
        spread = self._hump.settings.tracking.wagon_bite_sd / len(cut.wagons) ** 0.5
        excess = _excess(run)
        if excess > TUNING.mass_telling_excess and own_bite.mean < TUNING.mass_surely_lighter * excess:
            if own_bite.mean - own_bite.sd < excess**0.5:
                return 1.0
            wagons = [w if w.weighed else w._replace(mass_t=w.listed.mass_t) for w in cut.wagons]
            self._released.set_wagons(cut, wagons)  # it brakes as listed, and not as weighed
            run.rescale_bites(1 / excess)
            return 1 / excess
        # Once braking has disproved the list, each further retarder improves on the first, rough weighing.
        disproved = any(not w.weighed and w.mass_t < w.listed.mass_t for w in cut.wagons)
        if own_bite.mean - own_bite.sd > (1.0 if disproved else TUNING.mass_surely_lighter):
            return self._lighten(run, own_bite.mean)
        if own_bite.mean > 1 + TUNING.mass_doubt_sds * spread and len(cut.wagons) > 1:
            self._doubt(run)
        elif notes.has("cut_mass_in_doubt", cut.id) or self._hump.distrusted.get("weigher"):
            load_t = min(
                (w.mass_t - w.light_mass_t for w in cut.wagons if w.mass_t > 2 * w.light_mass_t), default=0
            )
            with_one_empty = cut.body.mass_t / (cut.body.mass_t - load_t)
            if own_bite.mean + 2 * max(own_bite.sd, spread) < with_one_empty:
                self._acquit(run)
        return 1.0

    def _acquit(self, run: CutRun) -> None:
        cut = run.cut
        listed = [
            self._hump.wagon(w.listed)._replace(mass_t=max(w.mass_t, w.listed.mass_t)) for w in cut.wagons
        ]
        self._released.set_wagons(
            cut, [w if w.weighed else new for w, new in zip(cut.wagons, listed, strict=True)]
        )
        run.braking.mass_settled = True
        self._hump.notes.withdraw("cut_mass_in_doubt", cut.id)

    def _doubt(self, run: CutRun) -> None:
        cut = run.cut
        if any(not w.weighed and w.light_mass_t > 1.3 * _tare_t(w) for w in cut.wagons):
            self._released.set_wagons(cut, [w if w.weighed else w.maybe_empty() for w in cut.wagons])
            self._hump.notes.put("cut_mass_in_doubt", cut.id)

    def _lighten(self, run: CutRun, by: float) -> float:
        cut, notes = run.cut, self._hump.notes
        before_t, wagons = cut.body.mass_t, []
        for wagon in cut.wagons:
            mass_t = max(wagon.mass_t / by, _tare_t(wagon))
            # Of several wagons, any one may be the empty.
            light_t = max(0.7 * mass_t, _tare_t(wagon)) if len(cut.wagons) == 1 else _tare_t(wagon)
            wagons.append(wagon if wagon.weighed else wagon._replace(mass_t=mass_t, light_mass_t=light_t))
        if sum(wagon.mass_t for wagon in wagons) > 0.9 * before_t:
            return 1.0
        self._released.set_wagons(cut, wagons)
        run.rescale_bites(cut.body.mass_t / before_t)
        run.braking.mass_settled = True
        notes.withdraw("cut_mass_in_doubt", cut.id)
        listed_t = sum(wagon.listed.mass_t for wagon in wagons)
        notes.put(
            "mass_mismatch", cut.id, for_s=60.0, listed=f"{listed_t:.0f}", measured=f"{cut.body.mass_t:.0f}"
        )
        return cut.body.mass_t / before_t
