"""When a cut tells the survey what it has found: past its last device, and at rest."""

from hump_advisor.tracking import filter as kf
from hump_advisor.tracking.known_hump import KnownHump
from hump_advisor.tracking.run import CutRun
from hump_advisor.tracking.state import Estimate, evidence


def teach_descent(run: CutRun, hump: KnownHump) -> None:
    survey = hump.population.survey
    run.lessons.let_go = Estimate(*kf.resistance(run.mean, run.covariance))
    fits = run.may_teach and survey.learn(run.survey, run.mean, run.covariance)
    if run.length.confirmed and not hump.suspect_sensors:
        survey.judge(run.survey, fits=fits)


def teach_track(run: CutRun, hump: KnownHump) -> None:
    """How the cut rolled in its track also shows how much braking changed it."""
    notes, population = run.lessons, hump.population
    if notes.let_go is None:
        teach_descent(run, hump)
    elif notes.last_read:
        population.survey.learn(run.survey, *notes.last_read)
        seen = evidence(notes.let_go, Estimate(*kf.resistance(*notes.last_read)))
        if seen and notes.change_variance:
            other_variance = max(notes.let_go.sd**2 - notes.change_variance, 0.0) + seen.sd**2
            miss_n_per_kn = seen.mean - notes.let_go.mean
            population.resistance_change.observe(miss_n_per_kn, other_variance, run.cut.body.scatter_share)
