"""Times the reading of large job files, and checks the reader on public data.

    python -m benchmarks.reading [--jobs 100000] [--forms csv,xlsx] [--data FOLDER]

Each read has a process of its own, so that its peak memory can be told. The peer does the least
that could work on the same jobs in a clean CSV file: `csv.reader`, `str.split` and the job model.
"""

import argparse
import csv
import multiprocessing
import random
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

from messages import Job, Step
from messages.errors import InputError
from messages.fields import rfc3339
from shopmesh.files.jobs import read_jobs
from shopmesh.files.writing import write_jobs, write_table

FUNCTIONS = [f"Function{number}" for number in range(25)]
FILES = {
    "csv": "jobs.csv",
    "european": "european.csv",
    "xlsx": "jobs.xlsx",
    "json": "jobs.json",
    "jsonl": "jobs.jsonl",
    "log": "log.csv",
    "book": "book.csv",
}


def random_jobs(count: int) -> Iterator[Job]:
    """Three to six steps each, and quantities and times that seldom repeat."""
    luck = random.Random(0)
    routes = [luck.sample(FUNCTIONS, luck.randint(3, 6)) for _ in range(500)]
    arrival = datetime(2024, 1, 1, tzinfo=UTC)
    for number in range(count):
        arrival += timedelta(seconds=luck.randint(1, 600))
        yield Job(
            id=f"J{number:07}",
            arrival=arrival,
            due=arrival + timedelta(seconds=luck.randint(40_000, 400_000)),
            completed=arrival + timedelta(seconds=luck.randint(40_000, 400_000)),
            revenue=luck.randint(1_000, 99_999) / 100,
            steps=[
                Step(function=function, quantity=luck.randint(1, 20_000))
                for function in luck.choice(routes)
            ],
        )


def write_european(path: Path, jobs: Iterator[Job]) -> None:
    """Semicolons, day-first local times and decimal commas."""
    with path.open("w", newline="") as file:
        table = csv.writer(file, delimiter=";")
        table.writerow(["Order", "Received", "Due", "Finished", "Routing", "Quantities", "Revenue"])
        for job in jobs:
            times = [f"{t:%d.%m.%Y %H:%M:%S}" for t in (job.arrival, job.due, job.completed)]
            functions = ", ".join(step.function for step in job.steps)
            quantities = ", ".join(f"{step.quantity:g}" for step in job.steps)
            revenue = f"{job.revenue:.2f}".replace(".", ",")
            table.writerow([job.id, *times, functions, quantities, revenue])


def log_rows(jobs: Iterator[Job]) -> Iterator[list[object]]:
    for job in jobs:
        for number, step in enumerate(job.steps):
            start = job.arrival + timedelta(hours=number)
            times = rfc3339(start), rfc3339(start + timedelta(minutes=40))
            yield [job.id, step.function, f"{step.function}-1", *times, step.quantity]


def book_rows(jobs: Iterator[Job]) -> Iterator[list[object]]:
    for job in jobs:
        dates = [f"{time:%m/%d/%Y}" for time in (job.arrival, job.due)]
        for number, step in enumerate(job.steps, start=1):
            hours = 0.25 * (step.quantity % 5), round(step.quantity / 900, 2)
            yield [job.id, *dates, "Active", 10 * number, step.function, step.quantity, *hours]


def write(form: str, path: Path, count: int) -> None:
    if form == "european":
        write_european(path, random_jobs(count))
    elif form == "book":
        headers = ["Job", "Order Date", "Due Date", "Status", "Seq", "Work Center", "Qty"]
        write_table(path, [*headers, "Setup Hrs", "Run Hrs"], book_rows(random_jobs(count)))
    elif form == "log":
        headers = ["case", "activity", "machine", "start", "end", "quantity"]
        write_table(path, headers, log_rows(random_jobs(count)))
    else:
        write_jobs(path, random_jobs(count))


def read_with_shopmesh(path: Path) -> list[Job]:
    return read_jobs(path).jobs


def read_with_peer(path: Path) -> list[Job]:
    jobs = []
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            lists = (row[name][1:-1].split(", ") for name in ("functions", "quantities"))
            steps = [Step(function=f, quantity=float(q)) for f, q in zip(*lists, strict=True)]
            jobs.append(
                Job.model_validate(row | {"steps": steps, "revenue": float(row["revenue"])})
            )
    return jobs


def measure(read: Callable[[Path], list[Job]], path: Path) -> tuple[int, float, float]:
    """Jobs, seconds of processor time, and peak megabytes."""
    start = time.process_time()
    jobs = read(path)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return len(jobs), seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def in_new_process(work: Callable, *arguments: object):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def time_reading(folder: Path, count: int, forms: list[str]) -> None:
    paths = {form: folder / f"{count}-{FILES[form]}" for form in dict.fromkeys(["csv", *forms])}
    for form, path in paths.items():
        if not path.exists():
            in_new_process(write, form, path, count)
    runs = [("peer", read_with_peer, paths["csv"])]
    runs += [(form, read_with_shopmesh, paths[form]) for form in forms]
    print(f"{'form':10}{'jobs':>10}{'file MB':>9}{'CPU s':>9}{'peak MB':>9}{'time/peer':>11}")
    peer_seconds = 0.0
    for name, read, path in runs:
        jobs, seconds, peak = in_new_process(measure, read, path)
        if jobs != count:
            sys.exit(f"{path.name} gave {jobs} jobs, not {count}")
        peer_seconds = peer_seconds or seconds
        size, ratio = path.stat().st_size / 1e6, seconds / peer_seconds
        print(f"{name:10}{jobs:10,}{size:9.0f}{seconds:9.1f}{peak:9.0f}{ratio:11.2f}", flush=True)


def check_production_log(data: Path) -> None:
    """The counts are those that the log's description gives."""
    cut = datetime(2012, 3, 1, tzinfo=UTC)
    for name in ("Production_Data.csv", "Production.xes.gz"):
        jobs = read_jobs(data / "production" / name).jobs
        done = sum(job.completed is not None and job.completed <= cut for job in jobs)
        to_come = sum(job.arrival > cut for job in jobs)
        print(f"{name}: {len(jobs)} jobs; on 1 March {done} done and {to_come} to come")
        if (len(jobs), done, to_come) != (225, 109, 67):
            sys.exit("expected 225 jobs, 109 done and 67 to come")
    try:
        read_jobs(data / "production" / "Production_Data.excel-damaged.csv")
    except InputError as error:
        print(error)
        if "lost their dates" in str(error):
            return
    sys.exit("the damaged copy should be refused for its lost dates")


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    cli.add_argument("--jobs", type=int, default=100_000, help="0 times nothing")
    cli.add_argument("--forms", default=",".join(FILES), help="some of %(default)s")
    cli.add_argument("--keep", type=Path, help="a folder that keeps the files for the next run")
    cli.add_argument("--data", type=Path, help="the folder of public data")
    options = cli.parse_args()
    if options.data:
        check_production_log(options.data)
    if options.jobs:
        with tempfile.TemporaryDirectory() as scratch:
            time_reading(options.keep or Path(scratch), options.jobs, options.forms.split(","))


if __name__ == "__main__":
    main()
