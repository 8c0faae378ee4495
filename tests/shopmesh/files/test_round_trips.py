"""Random jobs, written in every form, read back the same; and damaged files never crash."""

import csv
import gzip
import io
import random
import unicodedata
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from xml.sax.saxutils import quoteattr
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from messages import Job, Step
from shopmesh.files.jobs import FileError, read_jobs
from shopmesh.files.profiles import parse_profiles, read_profile, write_profile
from shopmesh.files.writing import table_bytes, write_jobs
from tests.shopmesh.files.helpers import EXAMPLES, read

TIME_PATTERNS = [
    "%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M", "%d %b %Y %H:%M",
    "%Y-%m-%dT%H:%M:%S%z",
]  # fmt: skip
SPLINTERS = [b"", b"\n", b"\0", b"\xff", b"9" * 30, *b'" , < ] { - = null [] 1e999'.split()]
ENDINGS = ["csv", "tsv", "xlsx", "json", "jsonl", "csv.gz", "json.gz"]

names = st.one_of(
    st.sampled_from(["00123", "=1+1", "'=a", "@x", "-", "+5", "NA", "Total", "a, b", '="7"', "#1"]),
    st.text(""" ,;|"'<>[]()=+-:#.019aZé切_x""", min_size=1, max_size=8).map(str.strip).filter(bool),
    st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1, max_size=8).map(
        lambda name: unicodedata.normalize("NFC", name)
    ),
)
amounts = st.one_of(st.integers(0, 10**7), st.integers(0, 10**9).map(lambda n: n / 1000))
moments = st.integers(10**9, 4 * 10**9).map(lambda second: datetime.fromtimestamp(second, UTC))


@st.composite
def any_job(draw):
    arrival = draw(moments) + timedelta(microseconds=draw(st.sampled_from([0, 0, 0, 123_456])))
    later = st.none() | st.integers(0, 10**6).map(lambda gap: arrival + timedelta(seconds=gap))
    by_shop = st.none() | st.dictionaries(names, amounts.map(lambda n: n % 100), min_size=1)
    hours = st.none() | amounts.map(lambda n: n % 10_000) | st.floats(0, 10_000)
    step = st.builds(
        Step,
        function=names,
        quantity=amounts | st.floats(0, 1e12),
        **dict.fromkeys(("run_minutes", "setup_minutes", "lead_hours", "cost"), hours),
        family=st.none() | names,
    )
    route, product = st.lists(step, min_size=1, max_size=4), draw(st.none() | names)
    fields = dict(  # noqa: C408
        id=draw(names),
        arrival=arrival,
        due=draw(later),
        completed=draw(later),
        steps=draw(route | st.just([]) if product else route),
        revenue=draw(st.none() | amounts | st.floats(-1e15, 1e15)),
        profit=draw(by_shop),
        delivery_hours=draw(by_shop),
        shops=draw(st.none() | st.lists(names, min_size=1, max_size=3)),
        required=draw(st.booleans()),
        revision=draw(st.integers(1, 3)),
        release=draw(later),
        priority=draw(st.integers(-3, 3)),
        late_penalty=draw(st.none() | amounts),
        attributes=draw(st.none() | st.dictionaries(names, names | amounts, max_size=3)),
        destination=draw(st.none() | names),
        product=product,
        quantity=draw(st.none() | amounts),
        steps_by_shop=draw(st.none() | st.dictionaries(names, route, max_size=2)),
        on_decline=draw(st.sampled_from(["cancel", "keep"])),
    )
    assert fields.keys() == Job.model_fields.keys()
    return Job(**fields)


@settings(max_examples=40, suppress_health_check=list(HealthCheck))
@given(st.lists(any_job(), min_size=1, max_size=4, unique_by=lambda job: job.id))
def test_what_shopmesh_writes_reads_back_unchanged(tmp_path, jobs):
    for ending in ENDINGS:
        write_jobs(tmp_path / f"jobs.{ending}", jobs)
        assert read_jobs(tmp_path / f"jobs.{ending}").jobs == jobs, ending


@pytest.mark.parametrize("ending", ["csv", "json"])
def test_a_job_that_is_finished_with_no_time_reads_back_finished(tmp_path, ending):
    jobs = read("id,arrival,functions,quantities\nA,2026-05-04,Cut,1\nB,2026-05-04,Cut,1").jobs
    write_jobs(tmp_path / f"jobs.{ending}", jobs, finished={"A"})
    found = read_jobs(tmp_path / f"jobs.{ending}")
    assert (found.jobs, found.open_jobs()) == (jobs, jobs[1:])


def plain_jobs(luck):
    """The first arrival shows the order of dates, and its quantity the decimal mark."""
    jobs = []
    for number in range(luck.randint(1, 6)):
        start = datetime(
            2026, luck.randint(4, 9), luck.randint(1 if number else 13, 28), 12, tzinfo=UTC
        )
        arrival = start + timedelta(minutes=luck.randint(-300, 300))
        route = luck.sample(["Cut", "Fräsen", "Cover bind", "Print 8x11"], luck.randint(1, 4))
        jobs.append(
            Job(
                id=f"{number:0{luck.randint(1, 5)}}",
                arrival=arrival,
                due=arrival + timedelta(minutes=luck.randint(1, 9_000)),
                completed=arrival + timedelta(hours=len(route)),
                steps=[
                    Step(function=name, quantity=luck.randint(0, 9**6) + (0 if number else 0.25))
                    for name in route
                ],
            )
        )
    return jobs


def spell_times(luck, zone):
    pattern = luck.choice([*TIME_PATTERNS, None])

    def spell(time):
        local = time.astimezone(ZoneInfo(zone))
        serial = local.replace(tzinfo=UTC).timestamp() / 86_400 + 25_569
        return local.strftime(pattern) if pattern else f"{serial:.8f}"

    return spell


def as_people_save(luck, jobs, zone):
    when = spell_times(luck, zone)
    marks = str.maketrans(luck.choice([{}, {",": ""}, {",": ".", ".": ","}, {",": " ", ".": ","}]))

    def number(step):
        return f"{step.quantity:,.2f}".removesuffix(".00").translate(marks)

    if luck.random() < 0.5:
        brackets = luck.choice(["<{}>", "{}", "[{}]"])
        rows = [["job id", "arrival", "due date", "functions", "quantities", "completed"]]
        for job in jobs:
            lists = ([step.function for step in job.steps], map(number, job.steps))
            cells = [brackets.format(", ".join(items)) for items in lists]
            rows.append([job.id, when(job.arrival), when(job.due), *cells, when(job.completed)])
    else:
        rows = [["case id", "activity", "start time", "end time", "quantity", "deadline"]]
        for job in jobs:
            for hour, step in enumerate(job.steps):
                times = (when(job.arrival + timedelta(hours=hour + n)) for n in (0, 1))
                rows.append([job.id, step.function, *times, number(step), when(job.due)])
    case = luck.choice([str.upper, str.title, lambda header: header.replace(" ", "_")])
    rows[0] = [case(header) for header in rows[0]]
    rows = (
        luck.choice([[], [["Export of jobs"], []]]) + rows + luck.choice([[], [[], ["Total", "7"]]])
    )
    if luck.random() < 0.15:
        return table_bytes(".xlsx", [""] * 6, [(row + [""] * 6)[:6] for row in rows])
    text = io.StringIO()
    line_end = luck.choice(["\n", "\r\n", "\r"])
    csv.writer(text, delimiter=luck.choice(",;\t|"), lineterminator=line_end).writerows(rows)
    content = text.getvalue().encode(luck.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content) if luck.random() < 0.2 else content


def as_xes(jobs):
    def attribute(kind, key, value):
        return f"<{kind} key={quoteattr(key)} value={quoteattr(str(value))}/>"

    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<log xmlns="http://www.xes-standard.org/">']
    for job in jobs:
        lines += ["<trace>", attribute("string", "concept:name", job.id)]
        lines.append(attribute("date", "due", job.due.isoformat()))
        for hour, step in enumerate(job.steps):
            for later, transition in enumerate(("start", "complete")):
                time = job.arrival + timedelta(hours=hour + later)
                lines += ["<event>", attribute("string", "concept:name", step.function)]
                lines.append(attribute("string", "lifecycle:transition", transition))
                lines.append(attribute("date", "time:timestamp", time.isoformat()))
                lines += [attribute("float", "quantity", step.quantity), "</event>"]
        lines.append("</trace>")
    return "\n".join([*lines, "</log>"]).encode()


def test_jobs_as_people_save_them_read_back_the_same():
    for seed in range(400):
        luck = random.Random(seed)
        jobs, zone = plain_jobs(luck), luck.choice(["UTC", "Europe/Berlin", "America/Denver"])
        assert read(as_people_save(luck, jobs, zone), timezone=zone).jobs == jobs, seed
        assert read(as_xes(jobs), "log.xes").jobs == jobs, seed


def damaged(luck, content):
    for _ in range(luck.randint(1, 3)):
        at = luck.randrange(len(content) + 1)
        content = content[:at] + luck.choice(SPLINTERS) + content[at + luck.choice([0, 1, 4, 12]) :]
    return content


@pytest.mark.parametrize("ending", ["csv", "json", "jsonl", "xlsx", "xes", "toml"])
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, ending):
    luck, path = random.Random(ending), tmp_path / f"file.{ending}"
    write_jobs(path.with_suffix(".csv") if ending == "xes" else path, plain_jobs(luck))
    samples = [as_xes(plain_jobs(luck))] if ending == "xes" else [path.read_bytes()]
    if ending != "xes":
        write_profile(path, read_profile(EXAMPLES / "shops" / "bristol.toml"))
        samples.append(path.read_bytes())
    refused = 0
    for _ in range(150):
        content = damaged(luck, luck.choice(samples))
        with suppress(FileError):
            parse_profiles(content, path.name)
        try:
            read(content, path.name)
        except FileError:
            refused += 1
    assert refused
