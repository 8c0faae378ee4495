"""The numbers that shape a floor and its arrivals. Each is a judgement unless it says otherwise."""

from dataclasses import dataclass
from datetime import timedelta


@dataclass(frozen=True)
class FloorTuning:
    recent_jobs: int = 200  # finished jobs that a forecast looks at; each one slows every forecast
    reported_share: float = 0.9  # of steps, for a shop's reports to be trusted despite a few gaps
    fewest_judged_steps: int = 10  # with fewer, a single missed scan would fall below that share
    open_ended_pause: timedelta = timedelta(days=3)  # a pause with no end lasts so long from now

    # The replay, for a shop that reports fewer. Its time grows with both of the first two.
    replayed_jobs: int = 130  # the finished jobs that are simulated again, with the open ones
    fitting_rounds: int = 4  # runs after the first, each with step times fitted to the last
    stride: float = 0.8  # a round goes this share of the way to its fit, so that rounds settle
    step_variability: float = 0.3  # how far a step's time is expected to stray, as a share
    quickest_pace: float = 0.05  # a floor on a fitted step's pace, so that none takes no time
    # A large miss is more likely a job that changed places than a slow step. So a simulated end
    trusted_steps: float = 3.0  # is trusted only to within so many mean steps,
    doubt_of_miss: float = 0.7  # and this share of its miss.

    # The later arrivals that may overtake a job in its forecast.
    arrival_days: int = 7  # they repeat at most so many days: a week has each weekday once
    most_laps: int = 3  # of a past that is shorter than the wait for a release or a vendor
    futures: int = 5  # the days at which the repeat may start: one working week
    runs: int = 10  # simulations in all; even, as each has a twin with the opposite luck
    run_variability: float = 0.25  # of step times in them, so that no one order of jobs decides
    horizon: float = 2.0  # jobs arrive for so many times as long as the open jobs take alone,
    fifo_horizon: float = 0.8  # or so many under `fifo`, where a later job hardly gets ahead.

    # The walk-ins for which routing leaves room.
    walk_in_look_back: timedelta = timedelta(weeks=4)  # older ones may not be like today's
    # Measured: eight samples, taken by day, halved the late jobs of a closed loop.
    walk_in_samples: int = 8
    walk_in_weeks: float = 0.4  # a sample's working weeks; a batch's work has mostly gone by then
    # A sample is longer by the wait for releases and vendors that this share of walk-ins stay
    walk_in_idle_share: float = 0.75  # within,
    longest_walk_in_weeks: float = 2.0  # up to this, so that the look back holds several samples.
    most_walk_ins: int = 100  # in a sample, since each is simulated in every trial

    # The closing hours of a shop with no profile: hours of the week in which no job ever finished.
    fewest_weeks: int = 2  # of history, so that each hour has been seen twice
    shortest_closing_hours: int = 4  # a shorter gap may be one long job
    missed_jobs: int = 6  # a gap must have missed so many at the mean rate, or it may be chance


FLOOR = FloorTuning()
