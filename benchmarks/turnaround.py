"""Training time and accuracy of the turnaround model, beside its baselines.

python -m benchmarks.turnaround speed
python -m benchmarks.turnaround simulated
python -m benchmarks.turnaround histories FOLDER...   each SHOP.csv that has a SHOP.json
python -m benchmarks.turnaround public FOLDER         with queue/ and production/
"""

import argparse
import time
from datetime import datetime
from pathlib import Path

from threadpoolctl import threadpool_limits

from messages.shop_events import JobArrived, JobCompleted, StepCompleted
from shopmesh.files.jobs import read_jobs
from shopmesh.files.options import ReadOptions
from shopmesh.files.profiles import read_profile
from shopmesh.studies.backtest.forecasts import Backtest
from shopmesh.studies.backtest.scores import read_history, score
from shopsim.calendars import to_minutes
from shopsim.enterprise import Drift, ShopPlayer, turnaround_case
from workers.ledger.records.job import JobRecord
from workers.turnaround.baselines.fitting import CleanedJobs, fit_network
from workers.turnaround.baselines.paper import TimeScale
from workers.turnaround.floor.history import History
from workers.turnaround.floor.rows import rows_of
from workers.turnaround.learning.learner import Learner
from workers.turnaround.learning.schedule import Schedule
from workers.turnaround.model.speeds import planned_shop

JOBS = 3_313
RETRAIN_JOBS = 1_000
BASELINES = ("paper", "boosting", "median")
JOB_EVENTS = (JobArrived, JobCompleted)


def played_records(site, seed, kinds):
    player = ShopPlayer(site.truth, site.walk_ins[0].arrival, seed)
    for job in site.walk_ins:
        player.add(job)
    player.advance(max(player.completions()))
    records = {}
    for event in player.events():
        if isinstance(event, kinds):
            fresh = JobRecord(id=event.subject, last_heard=event.time)
            records.setdefault(event.subject, fresh).apply(event)
    return list(records.values())


def history_of(records, profile):
    rows = [row for record in records for row in rows_of(record)]
    return History.of(rows, profile and planned_shop(profile))


def speed(options):
    """From the ledger's records to a promoted model, as a worker does it. Seconds are CPU time."""
    seconds = {}
    for count in (100, JOBS, 10 * JOBS):  # the first loads the kernels
        site = turnaround_case(options.seed, jobs=count)
        records = played_records(site, options.seed, JOB_EVENTS)
        now = to_minutes(max(record.last_heard for record in records))
        began = time.process_time()
        history = history_of(records, site.profile)
        card = Learner(site.profile, Schedule()).train(history, now, count, "request")
        seconds[count] = time.process_time() - began
        fit_network(CleanedJobs.of(history, site.profile, TimeScale()))
        peer = time.process_time() - began - seconds[count]
        if count >= JOBS:
            print(
                f"{count:,} jobs: {seconds[count]:.1f} s, {seconds[count] / peer:.1f} times the "
                f"published network's {peer:.1f} s; trees fitted to {card.jobs:,} jobs; "
                f"promoted: {card.promoted}"
            )
    print(f"ten times the history takes {seconds[10 * JOBS] / seconds[JOBS]:.1f} times as long")


def compare(title, history, profile, start=None, *, scored_by=None):
    """A row of the table. With no `start`, the last 30 % of arrivals are tested."""
    start = history.jobs.arrival[int(0.7 * len(history))] if start is None else start
    backtest = Backtest(history, profile, start, RETRAIN_JOBS)
    scoring = Backtest(history, scored_by, start, RETRAIN_JOBS) if scored_by else backtest
    ours = score(scoring, *backtest.forecasts("default"))
    # Learning again does not always help a baseline, so each counts with its better result.
    runs = (backtest, Backtest(history, profile, start, 0))
    errors = [
        min(
            score(scoring, run.forecasts(name, promising=False).expected).error_hours
            for run in runs
        )
        for name in BASELINES
    ]
    cells = [
        f"{error:.2f}" for error in (ours.error_hours, *errors, ours.error_hours / min(errors))
    ]
    print(
        f"| {title} | {ours.jobs:,} | {' | '.join(cells)} | {ours.promises_kept:.1%} |", flush=True
    )


def simulated(options):
    for rule in options.rules:
        site = turnaround_case(options.seed, drift=Drift(dispatch=rule))
        jobs = played_records(site, options.seed, JOB_EVENTS)
        steps = played_records(site, options.seed, (*JOB_EVENTS, StepCompleted))
        compare(f"{rule}, job events", history_of(jobs, site.profile), site.profile)
        compare(f"{rule}, step events", history_of(steps, site.profile), site.profile)
        compare(f"{rule}, no profile", history_of(jobs, None), None, scored_by=site.profile)


def histories(options):
    for folder in options.folders:
        for path in sorted(folder.glob("*.csv")):
            if path.with_suffix(".json").exists() and path.stem in (options.shops or [path.stem]):
                profile = read_profile(path.with_suffix(".json"))
                history = read_history(read_jobs(path, ReadOptions(), shops=[profile]), profile)
                compare(f"{folder.name}/{path.stem}", history, profile)


def public(options):
    for name, path, start in (
        ("queue", "queue/cerit-2013.csv", "2013-03-18T10:00Z"),
        ("production", "production/Production_Data.csv", "2012-03-01T00:00Z"),
    ):
        history = read_history(read_jobs(options.folders[0] / path, ReadOptions()), None)
        compare(name, history, None, to_minutes(datetime.fromisoformat(start)))


def main():
    parts = {part.__name__: part for part in (speed, simulated, histories, public)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rules", nargs="+", default=["fifo", "edd"], help="for simulated")
    parser.add_argument("--shops", nargs="+", help="for histories; default: all")
    options = parser.parse_args()
    if options.part in ("histories", "public") and not options.folders:
        parser.error(f"{options.part} needs a folder")
    if options.part != "speed":
        print("| history | jobs | default | network | boosting | median | ratio | promises kept |")
    with threadpool_limits(1):
        parts[options.part](options)


if __name__ == "__main__":
    main()
