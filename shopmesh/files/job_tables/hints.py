"""Points out the columns that were not used and look as if they matter, and doubtful guesses."""

import re
from collections.abc import Iterator

from shopmesh.files.job_tables.durations import DURATIONS, is_duration
from shopmesh.files.job_tables.header_words import UNKNOWN, concepts, unit_of
from shopmesh.files.job_tables.matching import Matcher
from shopmesh.files.job_tables.samples import is_flag, is_number, step_number
from shopmesh.files.job_tables.statuses import status_of
from shopmesh.files.job_tables.vocabulary import JOB_ROWS, STEP_ROWS, TIME_FIELDS
from shopmesh.files.meanings import MEANINGS
from shopmesh.files.problems import UnreadableError, column_flag, listed, nearest, quoted
from shopmesh.files.tables.headers import bare_key, key
from shopmesh.files.values.time_spellings import is_time

# Headers that often stand for the field, and often for something else.
_DOUBTFUL = {
    ("machine", "resource"): "people",
    ("machine", "orgresource"): "people",
    ("revenue", "price"): "the price of one unit",
    ("revenue", "amount"): "a quantity",
}
# Parts of words, in several languages. They are enough for a hint, and never for a guess.
_SEQUENCE = re.compile("seq|secuen|folge|volg|schritt|etape|paso|fase|^pos|^line|^avo|^vorgang")
_STATUS = re.compile("status|statut|estado|^etat|^stato|zustand|stage")
_DURATION = re.compile("zeit|dauer|duree|durata|duracion|temps|tiempo|tempo|tijd|^std$|prodstd")
_SETUP = re.compile("setup|rust|ruest|reglage|prepara|omstel")
_QUANTITY = re.compile("menge|quantit|^qte|cantidad|aantal")
_LEFT = re.compile("rest|offen|pendiente")
_MADE = re.compile("gut|^ist|gemeldet|produ|realis|gereed")
_TIMED = {"time", "duration", "setup", "run", "lead", "labour"}
_SIZES = {"ordered", "quantity", "quantities", *DURATIONS}
_ROUTE = re.compile("(workcent(er|re)s|operations|steps|route|routing)$")
_JOBS_FOR_A_QUESTION = 3
_MANY_FUNCTIONS = 50


def note_doubtful_columns(matcher: Matcher) -> None:
    table = matcher.table
    for (name, spelling), other in _DOUBTFUL.items():
        if matcher.guessed(name) and bare_key(table.header(name)) == spelling:
            table.notes.append(
                f"{quoted(table.header(name))} was read as the {name}; if it holds {other}, "
                f"give --column {name}= to leave it out."
            )
    for name, (_, unit) in DURATIONS.items():
        if matcher.given.get(name) and (own := unit_of(table.header(name))) not in (None, unit):
            table.notes.append(f"{quoted(table.header(name))} was read in {own}, as it says.")


def note_worded_functions(matcher: Matcher) -> None:
    """Where planners type each step's text anew, no later order will name the same function."""
    table = matcher.table
    if not matcher.guessed("activity") or "machine" not in table.columns:
        return
    functions, centres = (
        len(set(map(str, matcher.sample.values(table.columns[name]))))
        for name in ("activity", "machine")
    )
    if centres and functions > max(_MANY_FUNCTIONS, 5 * centres):
        table.notes.append(
            f"{quoted(table.header('activity'))} has many different texts for each work centre, "
            "and each became a function. If they only describe the work, give "
            f"{column_flag('activity', table.header('machine'))}."
        )


def note_unused_columns(matcher: Matcher, *, is_order_book: bool) -> None:
    """Raises `UnreadableError` if such a column would plainly put the steps in another order."""
    table = matcher.table
    if unused := table.unused_headers():
        table.notes.append(f"Not used: {listed(unused)}.")
    table.notes += matcher.notes()
    for index in matcher.free():
        if matcher.sample.values(index) and index not in {
            *matcher.passed_over.values(),
            *matcher.explained,
        }:
            hint = next(_hints(matcher, index, is_order_book), None)
            table.notes += [f"{quoted(table.headers[index])} {hint}."] if hint else []


def _hints(matcher: Matcher, index: int, is_order_book: bool) -> Iterator[str]:
    header, sample = matcher.table.headers[index], matcher.sample
    words, is_of_steps = concepts(header), "activity" in matcher.table.columns

    def hint(what: str, *fields: str) -> str:
        flags = ", or ".join(column_flag(field, header) for field in fields)
        return f"looks like {what}, and was not used. If it is, give {flags}"

    if is_of_steps and matcher.lacks("step") and _looks_like_steps(matcher, index, is_order_book):
        yield hint("the order of the steps", "step")
    if is_of_steps and _ROUTE.search(key(header)) and _lists_routes(matcher, index):
        yield hint("each job's route", "functions")
    is_flagged = sample.holds(index, is_flag) and (words & {"done", "closed"} or status_of(header))
    if _STATUS.search(key(header)) or is_flagged or sample.holds(index, _is_status, 0.6):
        of_step = is_of_steps and sample.long_jobs and not sample.is_of_whole_job(index)
        yield hint("a status", "step_status" if of_step else "status")
    if "priority" in key(header) and matcher.lacks("priority"):
        yield hint("a priority, which must be a number that is highest first", "priority")
    is_dated = words & {"date", "due", "start", "end"} or not sample.holds(index, is_number)
    if is_dated and sample.holds(index, is_time, 0.8):
        if field := _time_field(matcher, index):
            yield hint("the earliest start" if field == "release" else f"the {field}", field)
    elif sample.holds(index, lambda cell: is_number(cell) or is_duration(cell), 0.8):
        if "quantity" in words or _QUANTITY.search(key(header)):
            if field := _quantity_field(matcher, header, is_order_book):
                yield hint(f"the {MEANINGS[field].lower()}", field)
        elif fields := _duration_fields(matcher, index):
            yield hint("a step's planned time", *fields)
    if field := _misspelt_field(matcher, index):
        yield hint(f"the {field}", field)


def _quantity_field(matcher: Matcher, header: str, is_order_book: bool) -> str | None:
    known = {"ordered"} if is_order_book else {"ordered", "quantity", "quantities"}
    if not matcher.table.columns.keys() & known:
        return "ordered"
    if is_order_book and all(map(matcher.lacks, ("quantity", "remaining"))):
        if "left" in concepts(header) or _LEFT.search(key(header)):
            return "remaining"
        if "done" in concepts(header) or _MADE.search(key(header)):
            return "quantity"
    return None


def _lists_routes(matcher: Matcher, index: int) -> bool:
    cells = matcher.sample.values(index)
    return not matcher.sample.long_jobs and any(re.search("[,;|/>]", str(cell)) for cell in cells)


def _is_status(cell: object) -> bool:
    return status_of(str(cell)) is not None


def _looks_like_steps(matcher: Matcher, index: int, is_order_book: bool) -> bool:
    header, sample = matcher.table.headers[index], matcher.sample
    is_named = bool(_SEQUENCE.search(key(header)))
    if not sample.long_jobs or not sample.numbers_steps(index):
        return is_named and bool(sample.long_jobs) and not sample.is_of_whole_job(index)
    is_named = is_named or concepts(header) - {"number", "code"} == {"step"}
    routes = [[step_number(row.cells[index]) or 0 for row in rows] for rows in sample.long_jobs]
    if not is_named and ("quantity" in concepts(header) or _duration_fields(matcher, index)):
        return False
    counts = sum(_counts_up(sorted(set(route))) for route in routes) >= 0.8 * len(routes)
    is_sure = is_named or (counts and len(routes) >= _JOBS_FOR_A_QUESTION)
    if is_order_book and is_sure and any(route != sorted(route) for route in routes):
        raise UnreadableError(
            f"{quoted(header)} seems to number each job's steps, and the rows are in another "
            f"order. If it does, give {column_flag('step', header)}; to keep the order of the "
            "rows, give --column step="
        )
    return is_named or (counts and is_order_book)


def _counts_up(numbers: list[float]) -> bool:
    """As 1, 2, 3 and 10, 20, 40 do."""
    return len(numbers) > 1 and any(
        numbers[0] <= stride
        and numbers[-1] <= 2 * stride * len(numbers)
        and all(number % stride == 0 for number in numbers)
        for stride in (1, 5, 10, 100, 1_000, 10_000)
    )


def _time_field(matcher: Matcher, index: int) -> str | None:
    header, sample = matcher.table.headers[index], matcher.sample
    words, is_of_steps = concepts(header), "activity" in matcher.table.columns
    if re.search("material|mtl|earliest|release|artwork|proof", key(header)):
        field = "release"
    elif ("plan" in words and words & {"end", "done"}) or words & {"due", "required"}:
        field = "due"
    elif words & {"end", "done", "closed"}:
        field = "end" if is_of_steps else "completed"
    elif "start" in words and "plan" not in words and is_of_steps:
        field = "start"
    else:
        return None
    if field == "due" and matcher.guessed("due") and sample.is_of_whole_job(index):
        # The one that was taken may be each step's own.
        return None if sample.is_of_whole_job(matcher.table.columns["due"]) else field
    return field if matcher.lacks(field) else None


def _duration_fields(matcher: Matcher, index: int) -> list[str]:
    header, sample = matcher.table.headers[index], matcher.sample
    words, unit = concepts(header), unit_of(header)
    is_named = unit or words & _TIMED or _DURATION.search(key(header))
    if "actual" in words or re.search("cost|price|rate$|material|mtl", key(header)):
        return []
    # An estimate under an unknown word may be the only thing that sizes a step.
    is_estimate = words == {"plan", UNKNOWN} and not matcher.table.columns.keys() & _SIZES
    is_yes_or_no = not unit and set(map(str, sample.values(index))) in ({"0"}, {"0", "1"})
    if is_yes_or_no or not (is_named or is_estimate or sample.holds(index, is_duration)):
        return []
    if "lead" in words or unit in ("days", "weeks"):
        kind = "lead"
    elif _SETUP.search(key(header)):
        kind = "setup"
    else:
        kind = "unit" if "each" in words else "run"
    fields = {own: name for name, (of, own) in DURATIONS.items() if of == kind}
    if any(matcher.given.get(name) is not None for name in fields.values()):
        return []
    taken = [matcher.table.header(name) for name in fields.values() if matcher.guessed(name)]
    if "plan" not in words and any("plan" in concepts(other) for other in taken):
        return []
    return [fields[unit]] if unit in fields else list(fields.values())


def _misspelt_field(matcher: Matcher, index: int) -> str | None:
    bare = bare_key(matcher.table.headers[index])
    fields = STEP_ROWS if "activity" in matcher.table.columns else JOB_ROWS
    if any(bare in spellings for spellings in fields.values()):
        return None
    for name in filter(matcher.lacks, fields):
        is_near = nearest(bare, [key(name)], cutoff=0.82) or sorted(bare) == sorted(name)
        if is_near and (name in TIME_FIELDS) == matcher.sample.holds(index, is_time, 0.8):
            return name
    return None
