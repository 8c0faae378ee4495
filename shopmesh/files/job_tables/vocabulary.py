"""The headers of job tables: whole spellings, and rules over their words."""

from shopmesh.files.job_tables.durations import STEP_FIELDS
from shopmesh.files.job_tables.header_words import rules
from shopmesh.files.tables.headers import Vocabulary, names

_ORDER_ID = (
    "job id, job, job no, job number, job num, order id, order no, order number, order,"
    "order reference, work order id, work order no, work order number, wo, wo no, sales order,"
    "reference"
)
_CASE_ID = (
    "case, case id, case:concept:name, case key, case no, case number, trace id,"
    "manufacturing order, production id, production order, mo, work order"
)
_ARRIVAL = (
    "arrival, arrival time, arrival date, arrived, arrived at, arrival at, received, received at,"
    "received date, date received, order date, ordered at, date order, transaction date, released,"
    "release date, release time, created, created at, created on, creation, creation date,"
    "create date"
)
_DUE = (
    "due, due date, due time, due at, due by, date due, deadline, date deadline,"
    "expected delivery date, delivery date, commitment date, promised date, required by,"
    "required date, need by"
)
_COMPLETED = (
    "completed, completed at, completed on, completed date, date completed, completion,"
    "completion time, completion date, finished, finished at, date finished, done at"
)
_END = (
    "end, end time, end timestamp, complete timestamp, complete time, to time, end date, date end,"
    "ended, ended at, finish, finish time, finish date, stop, stop time, actual end time,"
    "actual end date, actual end"
)
_OF_ANY_JOB = {
    "arrival": names(_ARRIVAL),
    "due": names(_DUE),
    "revenue": names(
        "revenue, total price, order value, net total, untaxed amount, amount untaxed, price,"
        "amount, grand total, amount total"
    ),
    "shops": names("shops, allowed shops, shop"),
    "required": names("required"),
    "revision": names("revision"),
    "profit": names("profit"),
    "delivery_hours": names("delivery hours"),
    "status": names("status, state"),
    "release": names("release, not before"),
    "product": names("product"),
    "destination": names("destination"),
    "priority": names("priority"),
    "late_penalty": names("late penalty"),
    "attributes": names("attributes"),
    "on_decline": names("on decline"),
}

JOB_ROWS: Vocabulary = {
    "id": names(f"id, {_ORDER_ID}, {_CASE_ID}, name"),
    "functions": names(
        "steps.function, functions, function list, operations, steps, routing, route, activities"
    ),
    "quantities": names("steps.quantity, quantities, quantity list, quantity, qty, qtys, units"),
    **_OF_ANY_JOB,
    "arrival": names(f"{_ARRIVAL}, date"),
    "completed": names(f"{_COMPLETED}, {_END}"),
    "ordered": names("quantity, qty, units"),
    "steps_by_shop": names("steps by shop"),
    **{field: names(f"steps.{field}, {field}") for field in STEP_FIELDS},
}

# ERPNext's "Work Order" is the job; Odoo's is the step, and stands beside a "Manufacturing Order"
# that is taken first.
STEP_ROWS: Vocabulary = {
    "id": names(f"{_CASE_ID}, {_ORDER_ID}"),
    "activity": names(
        "activity, concept:name, activity name, function, operation, operation name, task,"
        "process step, step name, event, event name"
    ),
    "machine": names(
        "machine, machine id, machine name, workstation, work center, work centre, workcenter id,"
        "station, equipment, resource, org:resource"
    ),
    "worker": names("worker, worker id, operator, operator id, employee, employee id, user"),
    "start": names(
        "start, start time, start timestamp, from time, start date, date start, started,"
        "started at, begin, actual start time, actual start date, actual start"
    ),
    "end": names(
        f"{_END}, complete, {_COMPLETED}, time:timestamp, timestamp, event time, datetime, time,"
        "date"
    ),
    "quantity": names(
        "quantity, qty completed, completed qty, quantity completed, completed quantity,"
        "total completed qty, qty produced, quantity produced, produced quantity, produced qty,"
        "good qty, qty done, qty, units, quantities"
    ),
    "ordered": names(
        "ordered, work order qty, order qty, order quantity, qty to manufacture, for quantity,"
        "quantity to produce, original production quantity, qty production, product qty"
    ),
    "step": names("step, step no, step number, operation no, operation number"),
    "lifecycle": names("lifecycle, lifecycle:transition, transition, event type"),
    **_OF_ANY_JOB,
    **{field: names(field) for field in STEP_FIELDS},
    "family": names("family, setup family"),
    **dict.fromkeys(("step_status", "assembly", "unit_quantity", "remaining", "completed"), ()),
}

# Taken only where nothing better is found. In an export, a plain "id" is the row's own.
WEAK: Vocabulary = {
    "id": names("id"),
    "activity": names("work order, work orders, operation id, name"),
}
# The headers on which orders are joined with their products' steps.
PRODUCTS = names(
    "product, product id, product code, product no, product name, part, part no, part number,"
    "part num, part id, item, item no, item number, item code, item id, sku, article, material"
)

# Where a table has these, its other starts and ends are plans.
ACTUAL = {
    "start": rules("actual start", "date time step"),
    "end": rules("actual end, actual done", "date time step"),
}
RULES = {
    "id": rules("job number, job code, job"),
    "activity": rules("step name, step text, step code, step"),
    "machine": rules("centre, centre code, centre number, centre name, centre text"),
    "step": rules("step sequence, step number, step, sequence, step code", "number code"),
    "assembly": rules("assembly", "sequence number"),
    "arrival": rules("job date, entered date", "job entered"),
    "due": rules("job due, due, required date, step due", "date required"),
    "end": rules("done date, closed date", "job step"),
    "status": rules("status, job done, job closed, closed, done", "job code text name"),
    "step_status": rules("step status, step done", "job code text name"),
    "quantity": rules("quantity done, quantity actual, done", "step run total actual"),
    "ordered": rules("quantity step run", "job")
    + rules(
        "quantity step, quantity run, quantity make, quantity plan, quantity job, "
        "quantity required, quantity entered, quantity total",
        "plan total",
    ),
}
_UNITS = "time duration hours minutes seconds days weeks step plan required"
DURATION_RULES = {
    "setup": rules("setup plan, setup", _UNITS),
    "lead": rules("lead plan, lead", f"{_UNITS} run"),
    "unit": rules("each", f"{_UNITS} run centre"),
    "run": (
        *rules("run plan, run, centre plan, centre, labour plan", f"{_UNITS} total"),
        *rules("plan, duration, time, hours, minutes", _UNITS),
    ),
}
# Setup and running together, which serves only where neither has a column.
WHOLE_DURATION = rules("total plan", _UNITS)
REMAINING = rules("quantity left", "step run make job")

# The words of a column that says whether each event starts or completes some work.
OPENS = {"start", "started", "resume", "begin", "beginn", "début", "inicio"}
CLOSES = {
    "complete", "completed", "end", "ended", "finish", "finished", "stop", "done", "suspend",
    "ate_abort", "pi_abort", "ende", "fertig", "fin",
}  # fmt: skip

TIME_FIELDS = ("arrival", "due", "completed", "start", "end", "release")
NUMBER_FIELDS = (
    "quantities",
    "quantity",
    "ordered",
    "remaining",
    "unit_quantity",
    "revenue",
    "late_penalty",
)
