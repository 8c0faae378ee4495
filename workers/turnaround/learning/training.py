"""Trains a candidate, and tries it against the current model and the bare forecast."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from messages.shop import ShopProfile
from shopsim.arrays import Ints
from workers.turnaround.floor.history import History
from workers.turnaround.floor.lead_times import minutes_in_shop
from workers.turnaround.floor.tuning import FLOOR
from workers.turnaround.learning.cards import Scores, Trial
from workers.turnaround.learning.fitting import Examples, fit_model, with_errors
from workers.turnaround.learning.scoring import SCORED_CHANCES, score_trial
from workers.turnaround.learning.tuning import LEARNING
from workers.turnaround.model.calibration import completed_errors
from workers.turnaround.model.features import Describer, pick
from workers.turnaround.model.model import Model
from workers.turnaround.model.speeds import Speeds, learn_speeds, planned_shop


class Candidate(NamedTuple):
    model: Model | None  # None: it lost
    speeds: Speeds | None
    scores: Scores
    jobs: int  # that it learned from


def train(
    profile: ShopProfile | None,
    history: History,
    now: float,
    current: Model | None,
    trained_at: float,
    describer_for: Callable[[Speeds | None], Describer],
) -> Candidate | None:
    """Trains and scores a candidate model. None with too few finished jobs.

    The trial is on the latest jobs, by a model that knows nothing from their first arrival on. One
    that wins is then fitted again with those jobs too. History after `now` is never read.
    """
    known = history.at(now, None)
    trial_from = _trial_start(known, trained_at if current else -np.inf)
    if trial_from is None:
        return None
    before = float(np.nextafter(trial_from, -np.inf))
    speeds, since = _speeds(profile, history, before, current)
    describer = describer_for(speeds)
    instants = instants_to_describe(known, since, trial_from, profile)
    jobs, features = describer.arrivals(known, instants)
    described = known.take(jobs).jobs

    def examples(moment: float) -> tuple[Examples, Ints]:
        arrival, left = described.arrival, described.left
        sound = (described.finished | (left > moment)) & (described.interrupted > moment)
        usable = np.flatnonzero((arrival <= moment) & sound)
        found = Examples.of(features, describer.calendar, arrival, left, moment)
        return found.only(usable), jobs[usable]

    learned, _ = examples(before)
    everything, all_jobs = examples(now)
    is_tried = known.jobs.arrival[all_jobs] >= trial_from
    tried, tried_jobs = everything.only(np.flatnonzero(is_tried)), all_jobs[is_tried]
    arrivals = known.jobs.arrival[tried_jobs]
    # An open job is given the time of some job that was at least as slow. Were forecasts cut off at
    # the time that has passed instead, all the long ones would tie.
    took = completed_errors(everything.minutes, everything.is_open)[is_tried]

    def trial_of(model: Model) -> Trial:
        came, own = describer_for(model.speeds).arrivals(known, np.unique(arrivals).tolist())
        estimates = model.estimate(pick(own, came.searchsorted(tried_jobs)))
        widened = estimates.widened(model.calibration.vendor_share * estimates.lead)
        minutes = np.array([widened.minutes(e) for e in model.calibration.at(SCORED_CHANCES)])
        # Its lead times may differ from the candidate's, by which the outcomes are measured.
        ends = np.array([estimates.clock(row, describer.calendar, arrivals) for row in minutes])
        leads = tried.features["idle"], tried.features["last_lead"]
        measured = [minutes_in_shop(describer.calendar, arrivals, row, *leads) for row in ends]
        return score_trial(np.where(estimates.lead > 0, measured, minutes), took)

    model = fit_model(learned, speeds, trees=True)
    options = [model]
    if model.correction.roots and not model.panel:
        options.insert(0, fit_model(learned, speeds, trees=False))
    trials = [trial_of(with_errors(option, learned)) for option in options]
    best = min(trials, key=lambda trial: trial.score_hours)
    if profile:
        bare = trial_of(Model())
    else:
        usual = np.quantile(completed_errors(learned.minutes, learned.is_open), SCORED_CHANCES)
        bare = score_trial(usual[:, None], took)
    rival = trial_of(current) if current else None
    scores = Scores.of(len(tried_jobs), best, bare, rival)
    if current and rival:
        follows_shop = model.basis.is_simulated or current.basis.is_simulated
        share = LEARNING.winning_share if follows_shop else LEARNING.renewing_share
        wins = best.score_hours < share * rival.score_hours
    else:
        # Its median must be better too, as the journal can mend the bare forecast's margin.
        beats_bare = all(
            own < LEARNING.winning_share * other for own, other in zip(best, bare, strict=True)
        )
        wins = beats_bare or not profile  # with no profile, only a model can give a forecast
    if not wins:
        return Candidate(None, speeds, scores, len(all_jobs))
    trees = best is trials[-1]
    model = with_errors(fit_model(everything, speeds, trees=trees), everything)
    return Candidate(model, speeds, scores, len(all_jobs))


def _trial_start(known: History, trained_at: float) -> float | None:
    """The latest quarter of the jobs, or the later half of those new to the current model.

    So the candidate has seen some of whatever has changed, and neither has seen the trial.
    """
    finished = known.is_example & known.jobs.finished
    arrivals, left = known.jobs.arrival[finished], np.sort(known.jobs.left[finished])
    if len(arrivals) < LEARNING.fewest_tried + LEARNING.fewest_learned:
        return None
    new = int((arrivals > trained_at).sum())
    count = min(len(arrivals) // 4, max(LEARNING.enough_tried, new // 2))
    start = arrivals[-int(np.clip(count, LEARNING.fewest_tried, LEARNING.most_tried))]
    later = arrivals[(arrivals >= start) & (arrivals > left[LEARNING.fewest_learned - 1])]
    return float(later[0]) if len(later) >= LEARNING.fewest_tried else None


def _speeds(
    profile: ShopProfile | None, history: History, now: float, current: Model | None
) -> tuple[Speeds | None, float]:
    if profile is None:
        return None, -np.inf
    speeds, since = learn_speeds(profile, history, now)
    if current and current.speeds and speeds.is_near(current.speeds, planned_shop(profile)):
        speeds = current.speeds
    return speeds, since


def instants_to_describe(
    known: History, since: float, trial_from: float, profile: ShopProfile | None
) -> list[float]:
    """The arrival times to learn from. Of too many, some are skipped, blind to outcomes."""
    arrivals = known.jobs.arrival[known.jobs.since == known.jobs.arrival]
    first_tried = int(arrivals.searchsorted(trial_from))
    first = min(int(arrivals.searchsorted(since)), first_tried - FLOOR.recent_jobs)
    first = max(first, first_tried - LEARNING.most_examples, 0)
    instants, counts = np.unique(arrivals[first:], return_counts=True)
    if profile is None:
        return list(instants.tolist())
    came = known.jobs.since.searchsorted(instants, "right")
    cost = came - np.sort(known.jobs.left).searchsorted(instants) + FLOOR.recent_jobs
    # Every so many jobs, an instant. One at which a whole batch came is the best buy.
    every = 1.0
    while (cost * np.minimum(counts / every, 1)).sum() > LEARNING.most_simulated_jobs:
        every *= 1.2
    is_kept = np.diff(counts.cumsum() // every, prepend=-1) > 0
    return list(instants[is_kept | (instants == trial_from)].tolist())
