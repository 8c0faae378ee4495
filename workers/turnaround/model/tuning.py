"""The numbers that shape a model. Each is a judgement: the benchmarks measure only the whole."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ModelTuning:
    long_jobs: int = 3_000  # paces are learned from so many jobs, as fewer give noisy ones,
    short_jobs: int = 300  # or from so many, if these show that the shop has changed.
    change_of_pace: float = 0.1  # It has changed if its overall pace moved by this share,
    change_of_one: float = 0.18  # or one function's did, as a bottleneck hardly moves the whole,
    change_gain: float = 0.8  # and the new paces cut the error to this share, so it is no noise.
    rule_gain: float = 0.93  # the profile's rule stays unless another cuts the error to this share
    # How hard each function's pace is pulled to the overall one, as a share of its own steps.
    # Completions say little of a machine with no queue, so the hardest pull is tried first,
    pulls: tuple[float, ...] = (0.25, 0.03, 0.0)
    pull_gain: float = 0.95  # and a weaker one must cut the error to this share.
    prior_steps: int = 4  # added to the pull, so that a few steps cannot set a function's pace
    most_functions: int = 60  # with paces of their own; each costs a pass over the history
    pace_rounds: int = 3  # of Newton's method on the paces; each replays the history
    longest_stride: float = 0.3  # a round changes a pace by this share at most, not to overshoot
    refits: int = 5  # passes that fit each step's time to the real completions; more cost time

    prior_leads: int = 3  # a vendor's pace is pulled to the overall one as if by so many steps
    lead_rounds: int = 2  # of fitting the vendors' paces, since closed hours hide part of a miss
    stray_leads: float = 0.2  # of lead times, at either end, count only as the next one does
    ripe_leads: float = 0.5  # a lead time counts once it could have run late by this share
    lead_pace_range: tuple[float, float] = (0.1, 10)  # beyond this, the reports are at fault
    # The margins for vendors that are tried, as in `Calibration`: from none to very unreliable.
    vendor_shares: tuple[float, ...] = (0, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64, 1.3, 2.5, 5)
    fewest_vendor_jobs: int = 5  # finished, to choose among those; fewer sway no journal

    # Stored trees were fitted to features with these three, so a change needs a new stored format.
    twin_units: float = 0.2  # a job's twins have its route, units within this share of its own,
    twin_allowed: float = 0.1  # and a time allowed within this share.
    fading: float = 0.85  # a finished peer's weight against the next one's, so the latest count

    most_attributes: int = 12  # of a job, by name, are learned from; each slows a forecast
    most_values: int = 500  # of an attribute get a level, the commonest first,
    fewest_of_value: int = 3  # if so many jobs had them.
    prior_jobs: int = 10  # a level is pulled to 0 as if by so many usual jobs

    least_margin: float = 0.02  # a panel's promise is at least this share above its median
    most_margins: float = 3  # its 99 % lie at most so many margins above its median
    most_times: float = 100  # caps a forecast over its first estimate, however wild the errors
    width_range: tuple[float, float] = (0.3, 3)  # times the usual, so trees cannot overdo a margin
    # For a shop with no record: a chance, and the ratio of real to simulated time that is met with
    # it. The simulation is taken as the median, and delays as larger than gains.
    untried: tuple[tuple[float, float], ...] = (
        (0.01, 0.7), (0.1, 0.86), (0.2, 0.92), (0.35, 0.97), (0.5, 1.0),
        (0.65, 1.12), (0.8, 1.28), (0.9, 1.45), (0.95, 1.6), (0.99, 2.0),
    )  # fmt: skip


MODEL = ModelTuning()
