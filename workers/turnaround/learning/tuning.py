"""The numbers that steer learning. Each is a judgement: the benchmarks measure only the whole."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LearningTuning:
    first_jobs: int = 20  # finished before the first training: enough to learn from and to try on
    review_jobs: int = 10  # finished between two reviews, each of which costs a task
    growth: float = 0.5  # a young history is learned again once it has grown by this share
    drift_share: float = 0.3  # of `retrain_jobs` must finish first, or drift would train nonstop
    drift_jobs: int = 100  # errors have drifted if the median of the latest so many
    drift_widths: float = 1.0  # is off by more than so many of the model's usual widths.

    fewest_learned: int = 8  # finished jobs that a candidate learns from, before its trial
    fewest_tried: int = 10  # jobs in that trial; fewer could not tell two models apart
    enough_tried: int = 40  # tried if the history allows, however few are new
    most_tried: int = 400  # more would keep too much of the latest past from the candidate
    winning_share: float = 0.99  # of its rivals' error; a smaller gain is a tie, and no change
    # A model with no simulation to follow the shop for it is renewed, unless the new one scores
    renewing_share: float = 1.5  # so many times worse. Smaller gaps are mostly a trial's noise.
    most_examples: int = 10_000  # jobs that a training reads; this and the next bound its time
    most_simulated_jobs: int = 300_000  # over all its forecasts; past this, arrivals are skipped

    jobs_for_trees: int = 60  # with fewer, one number corrects the first guess,
    jobs_to_correct: int = 500  # or so many after a simulation, which leaves mostly noise.
    basis_jobs: int = 30  # another first guess must be better by this over the count of jobs
    short_queue: float = 10.0  # so few jobs ahead say nothing yet of a heavier load
    parts: int = 3  # trees remember their examples, so each part is judged by those before it
    width_quantile: float = 0.75  # of a job's absolute error is its width; high, as promises are
    jobs_for_errors: int = 3_000  # the latest, whose errors make a new model's calibration
    jobs_for_stretch: int = 1_000  # the same, for the router's quicker forecast

    # The panel. These were chosen on the real histories in docs/benchmarks/turnaround.md.
    panel_scatter: float = 0.35  # it is used if the first guess is off by more than this share,
    panel_open_share: float = 0.05  # or more jobs are open. Elsewhere it lags behind the queue.
    forest_trees: int = 30
    leaf_jobs: int = 15  # fewer could not show the time that 9 in 10 meet
    most_leaves: int = 64  # in a tree, which keeps a stored model under a megabyte
    floor_share: float = 0.25  # of the median job's time: shorter times count as much alike
    margin_range: tuple[float, float] = (0.7, 1.5)  # the journal may scale its margin by this

    journal_jobs: int = 1_000  # forecasts kept; the whole journal is rewritten at each review
    fewest_errors: int = 60  # finished before the journal counts: about 6 beyond their promise
    # The share of promises to keep. It is above 0.9, as routing favours hopeful forecasts.
    target: float = 0.905
    feedback: float = 1 / 250  # each broken promise too many raises the aim by this, slowly,
    aim_range: tuple[float, float] = (0.75, 0.99)  # and within this, so one rush cannot run away.
    other_width: float = 4  # a model so many times wider or narrower learns nothing from old errors


LEARNING = LearningTuning()
