"""The headers of job tables: our own, then those of ERPNext, Odoo and process-mining tools."""

from shopmesh.files.tables.headers import Vocabulary, names

_ORDER_ID = (
    "job id, job, job no, job number, order id, order no, order number, order, order reference,"
    "work order id, work order no, work order number, wo, wo no, sales order, reference"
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
}

# A plain "id" comes last here: in an export it is the row's own. ERPNext's "Work Order" is the
# job; Odoo's is the step, and stands beside a "Manufacturing Order" that is taken first.
STEP_ROWS: Vocabulary = {
    "id": names(f"{_CASE_ID}, {_ORDER_ID}, id"),
    "activity": names(
        "activity, concept:name, activity name, function, operation, operation name, task,"
        "process step, step name, event, event name, work order, work orders, operation id, name"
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
}

TIME_FIELDS = ("arrival", "due", "completed", "start", "end")
NUMBER_FIELDS = ("quantities", "quantity", "ordered", "revenue")
