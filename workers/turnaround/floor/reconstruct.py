"""Works out from a shop's history which step each open job is at, and what each machine is doing.

A shop that reports its steps says so itself. For one that reports only arrivals and completions,
the recent jobs are simulated again, fitted to what really finished and when.
"""

from dataclasses import replace

import numpy as np

from shopsim.arrays import NONE, Capabilities, Flags, Floats, Ints, Start
from shopsim.compiling import kernel
from shopsim.completions import work_ends
from shopsim.jobs import idle_start
from shopsim.progress import FloorState, StepsSoFar, remaining_work, with_steps_in_hand
from shopsim.shop import Shop
from shopsim.steps import NO_FAMILY, StepTable
from shopsim.timing import least_minutes
from workers.turnaround.floor.history import History
from workers.turnaround.floor.pauses import with_pauses
from workers.turnaround.floor.replay import Past
from workers.turnaround.floor.tuning import FLOOR
from workers.turnaround.floor.unheard import carried_on


def read_floor(shop: Shop, seen: History, now: float, back_at: Floats | None = None) -> FloorState:
    """The floor at the clock minute `now`, from what was `seen` by then.

    `back_at` is as in `FloorState.with_outages`.
    """
    is_told, heard = reports_steps(seen), seen.complete_until(shop.calendar, now)
    known = _with_paid_setups(shop, seen) if is_told else seen.at(now, FLOOR.replayed_jobs)
    floor = _as_reported(shop, known, heard, is_told=is_told)
    if heard < now:
        floor = floor if back_at is None else floor.with_outages(back_at)
        floor = carried_on(shop, seen, floor, heard, now)
    return floor if back_at is None else floor.with_outages(back_at)


def _as_reported(shop: Shop, seen: History, now: float, *, is_told: bool) -> FloorState:
    progress, start = (_reported_progress if is_told else _inferred_progress)(shop, seen, now)
    progress = progress._replace(
        ended=np.where(np.isinf(progress.ended), seen.passed_by(), progress.ended)
    )
    queue = remaining_work(seen.as_arrived(shop), seen.is_open, progress)
    floor = FloorState(with_pauses(shop, seen, queue, now), start)
    return with_steps_in_hand(shop, floor) if is_told else floor


def reports_steps(seen: History) -> bool:
    """Whether a step with no report can be taken as not done."""
    if seen.news.exports_progress:  # though a job leaves an export with its last steps untold
        return True
    reported = np.isfinite(seen.reports.reported)
    expected = seen.jobs.finished[seen.job_of_step] & seen.needs_machine
    expected[seen.steps.first_step[1:] - 1] = False  # a completion may stand for the last step
    if expected.sum() < FLOOR.fewest_judged_steps:
        return bool(reported.any() or np.isfinite(seen.reports.started).any())
    return bool(reported[expected].mean() >= FLOOR.reported_share)


def _reported_progress(shop: Shop, seen: History, now: float) -> tuple[StepsSoFar, Start]:
    said, ends, steps = seen.reports, seen.reported_ends(), seen.steps_in(shop)
    start = idle_start(shop, shop.calendar.working(now), now)
    is_open = seen.is_open[seen.job_of_step]
    # A step with a lead time left its machine long before its end, some time after its start.
    sent_on = (steps.function != NONE) & (steps.lead_minutes > 0)
    started, started_on = said.started, said.started_on
    if (sent_on & is_open & np.isinf(ends) & (started_on == NONE)).any():
        started, started_on = _starts_before_leads(shop, seen, now, sent_on)
    freed = np.where(sent_on, _freed(shop, steps, started, sent_on, now), ends)
    machine = np.where(sent_on, started_on, said.reported_on)
    free_clock = _note_last_steps(shop, start, steps, freed, machine)
    if (said.started_on == NONE).all():  # a shop that reports starts has begun no other step
        start.free_at[:] = shop.calendar.working(free_clock)
    # What is left of a step counts from its latest report, and its setup is over.
    part_done = np.isfinite(said.reported) & np.isinf(ends) & is_open
    part_done &= ~(sent_on & (freed < said.reported))  # that part came back from the vendor
    set_up = part_done & (started_on != NONE)
    start.last_function[started_on[set_up]] = steps.function[set_up]
    start.last_family[started_on[set_up]] = steps.family[set_up]
    news = seen.news  # an export repeats each count, also one that has not changed
    repeated = news.exported if news.exports_progress and news.exported <= now else -np.inf
    started = np.where(part_done & seen.needs_machine, np.maximum(said.reported, repeated), started)
    units_left = np.where(part_done & seen.needs_machine, said.units_left, steps.quantity)
    return StepsSoFar(ends, said.reported_on, started, started_on, units_left), start


def _freed(shop: Shop, steps: StepTable, started: Floats, sent_on: Flags, now: float) -> Floats:
    """The earliest that each begun step that is `sent_on` can have left its machine, up to now."""
    if not sent_on.any():
        return started
    minutes = least_minutes(shop.arrays.capabilities, steps)
    freed = np.maximum(started, shop.calendar.clock(shop.calendar.working(started) + minutes))
    return np.where(np.isinf(started), np.inf, np.minimum(freed, now))


def _with_paid_setups(shop: Shop, seen: History) -> History:
    """Gives each begun step with a lead time the setup that it paid, as its own. Its machine may
    have been set for other work since, and the setup decides when it went to its vendor."""
    steps, said, rows = seen.steps_in(shop), seen.reports, shop.arrays.capabilities
    is_open_question = (steps.lead_minutes > 0) & (steps.setup_minutes < 0)
    if not is_open_question.any():
        return seen
    begun = np.flatnonzero((said.started_on != NONE) & (steps.function != NONE))
    begun = begun[np.lexsort((said.started[begun], said.started_on[begun]))]
    set_for = np.array([said.started_on[begun], steps.function[begun], steps.family[begun]])
    has_changed = np.append(True, (set_for[:, 1:] != set_for[:, :-1]).any(axis=0))[: len(begun)]
    setup_minutes, asked = steps.setup_minutes.copy(), is_open_question[begun]
    for step, changed in zip(begun[asked], has_changed[asked], strict=True):
        own = (rows.machine == said.started_on[step]) & (rows.function == steps.function[step])
        for row in np.flatnonzero(own):
            paid = changed * rows.setup_minutes[row] + rows.makeready_minutes[row]
            setup_minutes[step] = paid / rows.setup_factor[row]
    return replace(seen, steps=seen.steps._replace(setup_minutes=setup_minutes))


def _starts_before_leads(
    shop: Shop, seen: History, now: float, sent_on: Flags
) -> tuple[Floats, Ints]:
    """The reported starts and their machines. Nothing else shows that a step is `sent_on` to its
    vendor, so for those the replay supplies what the shop never says."""
    said, (inferred, _) = seen.reports, _inferred_progress(shop, seen, now)
    started = said.started
    if np.isinf(started).all():
        started = np.where(sent_on, inferred.started, started)
    unnamed = sent_on & np.isfinite(started) & (said.started_on == NONE)
    return started, np.where(unnamed, inferred.started_on, said.started_on)


def _inferred_progress(shop: Shop, seen: History, now: float) -> tuple[StepsSoFar, Start]:
    past = Past.of(shop, seen, now)
    replay, pace = past.refit(shop.arrays, FLOOR.fitting_rounds)
    steps, freed = past.jobs.steps, work_ends(shop.calendar, replay)

    def clock(working: Floats, known: Flags) -> Floats:
        return np.where(known, shop.calendar.clock(np.fmin(working, past.now)), np.inf)

    ended, start = clock(freed, freed <= past.now), idle_start(shop, past.now, now)
    _note_last_steps(shop, start, steps, ended, replay.machine)
    has_lead, back = ~np.isnan(replay.lead_from), replay.lead_from + steps.lead_minutes
    ended = np.where(has_lead, np.where(back <= now, back, np.inf), ended)
    ended[past.open_last_steps] = np.inf
    # The forecast runs at the planned pace, so a slow step counts as having begun later.
    worked_until = np.where(has_lead, np.fmin(freed, past.now), past.now)
    started = clock(worked_until - (worked_until - replay.start) / pace, replay.start < past.now)
    left_shop = np.where(replay.lead_from <= now, replay.lead_from, np.inf)
    started = np.where(has_lead & (replay.machine == NONE), left_shop, started)

    own, reported = slice(len(seen.steps.function)), seen.reported_ends()
    ended, machine = np.where(np.isfinite(reported), reported, ended[own]), replay.machine[own]
    return StepsSoFar(ended, machine, started[own], machine, steps.quantity[own]), start


def _note_last_steps(
    shop: Shop, start: Start, steps: StepTable, ends: Floats, machine: Ints
) -> Floats:
    """Sets each machine of `start` for the last step that it ended. Returns when that was."""
    ended = np.flatnonzero(np.isfinite(ends) & (steps.function != NONE))
    latest_first = ended[np.argsort(-ends[ended], kind="stable")]
    last = _claim_steps(shop.arrays.capabilities, latest_first, steps.function, machine)
    start.last_function[:] = np.append(steps.function, NONE)[last]
    start.last_family[:] = np.append(steps.family, NO_FAMILY)[last]
    return np.append(ends, 0.0)[last]


@kernel
def _claim_steps(rows: Capabilities, latest_first: Ints, function: Ints, machine: Ints) -> Ints:
    """Each machine's last step. One that names no machine goes to an able one with none later."""
    last = np.full(len(rows.first_of_machine) - 1, NONE)
    for step in latest_first:
        own = function[step]
        for row in range(rows.first_of_function[own], rows.first_of_function[own + 1]):
            able = rows.machine[row]
            if last[able] == NONE and (machine[step] == NONE or machine[step] == able):
                last[able] = step
                break
    return last
