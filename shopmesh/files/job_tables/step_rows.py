"""Reads a table with one row for each step, or for each report of progress."""

from datetime import datetime
from typing import Any

from messages import limits
from shopmesh.files.job_tables.fields import JobTable
from shopmesh.files.job_tables.header_words import concepts
from shopmesh.files.job_tables.kinds import says_made
from shopmesh.files.job_tables.log_entries import NEVER, Case, LogEntry, Made, read_cases
from shopmesh.files.job_tables.order_book import BookSteps
from shopmesh.files.job_tables.statuses import Status
from shopmesh.files.job_tables.step_log import LogSteps
from shopmesh.files.problems import quoted
from shopmesh.files.progress import tracked
from shopmesh.files.records import JobFile, Report, WorkDone
from shopmesh.files.tables.table import BadRowError
from shopmesh.text import counted


def read_step_rows(source: JobTable, found: JobFile, *, ends_share_date: bool) -> None:
    """Adds the jobs, their reports and their progress to `found`."""
    cases = read_cases(source, is_order_book=found.is_order_book, ends_share_date=ends_share_date)
    jobs = _Jobs(source, found, cases)
    for job in tracked(list(cases), "gathering jobs", source.progress):
        try:
            jobs.add(job, cases.pop(job))
        except BadRowError:
            continue
    source.table.notes += jobs.notes()


class _Jobs:
    def __init__(self, source: JobTable, found: JobFile, cases: dict[str, Case]) -> None:
        self._source = source
        self._table = table = source.table
        self._found = found
        self._shortened: tuple[str, str] | None = None
        self._begun_early: list[str] = []
        work = {
            (entry.activity, entry.machine, bool(entry.quantity)): None
            for case in cases.values()
            for entry in case.entries
        }
        self._functions = {(a, m): self._function(a, m) for a, m, _ in work}
        with_units = dict.fromkeys(self._functions.values(), False)
        with_units |= {self._functions[a, m]: True for a, m, has_units in work if has_units}
        self._steps = BookSteps(table) if found.is_order_book else LogSteps(table, with_units)
        self._counts_made = "remaining" in table.columns or (
            "quantity" in table.columns
            and "ordered" in table.columns
            and (found.is_order_book or says_made(table.header("quantity")))
        )
        self._shows_progress = not found.is_order_book or bool(
            table.columns.keys() & {"quantity", "remaining", "step_status", "start", "end"}
        )
        self._has_statuses = bool(table.columns.keys() & {"status", "step_status"})
        times = [table.header(name) for name in ("start", "end") if name in table.columns]
        is_actual = any("actual" in concepts(header) for header in times)
        self._may_be_planned = self._has_statuses and bool(times) and not is_actual

    def add(self, job: str, case: Case) -> None:
        has_ends = "end" in self._table.columns
        planned_start = _forget_planned_times(case, has_ends) if self._may_be_planned else None
        groups = self._steps.group(job, case.entries)
        steps, reports, progress, done = [], [], [], []
        functions, step_of, entries = self._functions, self._steps.step, case.entries
        for number, rows in enumerate(groups, start=1):
            function = functions[rows[0].activity, rows[0].machine]
            step, made = step_of(function, rows, entries)
            quantity = step["quantity"]
            if number > limits.STEPS_IN_JOB or quantity > limits.QUANTITY:
                cause = (
                    f"the job passes the limit of {limits.STEPS_IN_JOB:,} steps, or of "
                    f"{limits.QUANTITY:,.0f} units in a step; split it"
                )
                self._table.complain(case.first_row, "id", cause)
                raise BadRowError
            steps.append(step)
            progress.append(made)
            for e, units, total in made:
                if e.start:
                    reports.append(
                        Report(
                            job, number, function, e.machine, e.worker, e.start, e.end, units, total
                        )
                    )
            last, _, total = made[-1]
            done.append(
                last.status is Status.FINISHED
                if last.status
                else bool(last.end)
                or (self._counts_made and not last.start and 0 < quantity <= total)
            )
        fields = case.fields
        status = fields.pop("status", None)
        fields.update(id=job, steps=steps)
        if "product" in fields and (ordered := groups[0][0].ordered) is not None:
            fields["quantity"] = ordered
        is_finished = status is Status.FINISHED or (
            status is None and self._is_all_done(done, groups)
        )
        if is_finished and groups[-1][-1].end and "completed" not in fields:
            fields["completed"] = max([entry.end for entry in case.entries if entry.end])
        self._settle_arrival(case, reports, planned_start)
        self._source.add_job(self._found, case.first_row, fields, is_finished=is_finished)
        self._found.reports.extend(reports)
        if not is_finished and self._shows_progress:
            self._add_progress(job, steps, progress, done)
        if self._found.is_order_book and "machine" in self._table.columns:
            self._found.work_centres[job] = tuple(rows[0].machine for rows in groups)

    def notes(self) -> list[str]:
        notes = self._steps.notes()
        if not self._found.is_order_book and (unfinished := len(self._found.open_jobs())):
            why = (
                "by status or for a row with no end"
                if self._has_statuses
                else "for a row with no end"
            )
            notes.append(f"Still open, {why}: {counted(unfinished, 'job')}.")
        if early := self._begun_early:
            notes.append(
                f"Work starts before the arrival in {counted(len(early), 'job')}, such as "
                f"{early[0]}. Such a job arrives at its first start."
            )
        if self._shortened:
            activity, function = map(quoted, self._shortened)
            notes.append(
                f"A function is the activity less the machine that ends it: {activity} is "
                f"{function}."
            )
        return notes

    def _is_all_done(self, done: list[bool], groups: list[list[LogEntry]]) -> bool:
        if self._found.is_order_book or not self._has_statuses:
            return all(done)
        # A log's status may be the one that the job had at the time, so only the last counts.
        return done[-1] and all(own or rows[-1].end for own, rows in zip(done, groups, strict=True))

    def _settle_arrival(self, case: Case, reports: list[Report], planned: datetime | None) -> None:
        fields, row = case.fields, case.first_row
        arrival = fields.get("arrival")
        if arrival and fields.get("completed", NEVER) < arrival:
            cause = (
                f"the job ends before this arrival, on {fields['completed']:%Y-%m-%d %H:%M} UTC; "
                "check both times, or give --column arrival= if this is not the arrival"
            )
            self._table.complain(row, "arrival", cause)
            raise BadRowError
        if reports:
            # An arrival that was entered late cannot follow the first work.
            began = min([report.start for report in reports])
            if arrival and began < arrival:
                self._begun_early.append(f"{quoted(fields['id'])} in {self._table.place(row)}")
            fields["arrival"] = min(arrival or began, began)
        elif not arrival and planned and self._source.default_arrival is None:
            fields["arrival"] = planned

    def _add_progress(
        self, job: str, steps: list[dict[str, Any]], progress: list[list[Made]], done: list[bool]
    ) -> None:
        """What the reports do not tell already."""
        for number, (step, made, is_done) in enumerate(zip(steps, progress, done, strict=True), 1):
            if not is_done and not made[-1][2]:
                continue
            reported = max((total for entry, _, total in made if entry.end), default=0.0)
            units = made[-1][2] if self._counts_made else reported
            if is_done and not units:
                units = step["quantity"]
            is_told = made[-1][0].end and reported >= step["quantity"]
            if (is_done and not is_told) or units > reported:
                self._found.work_done.append(WorkDone(job, number, units, is_done))

    def _function(self, activity: str, machine: str | None) -> str:
        name = self._source.functions.without_machine(activity, machine)
        if name != activity:
            self._shortened = self._shortened or (activity, name)
        return self._source.function(name)


def _forget_planned_times(case: Case, has_ends: bool) -> datetime | None:
    """Clears the times that a status shows to be a plan, and returns the first of them."""
    begun = (Status.STARTED, Status.FINISHED)
    last_work = max((e.start for e in case.entries if e.start and e.status in begun), default=None)
    of_job, planned = case.fields.get("status"), []
    for entry in case.entries:
        is_past_event = (
            entry.start == entry.end and last_work and (entry.start or NEVER) < last_work
        )
        if not entry.start or entry.worker or is_past_event:
            continue
        status = entry.status or of_job
        # A start with no end column says that work has begun only if the status agrees.
        if status is Status.WAITING or (status is Status.OPEN and not has_ends):
            planned.append(entry.start)
            entry.start = entry.end = None
        elif entry.status is Status.STARTED and entry.start != entry.end and not entry.quantity:
            entry.end = None
    return min(planned, default=None)
