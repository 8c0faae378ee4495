"""What shopmesh accepts. Each limit lies well above real use."""

EVENT_BYTES = 256 * 1024
REQUEST_BYTES = 16 * 1024 * 1024  # over HTTP
REQUEST_PIECE_CHARACTERS = 1024 * 1024  # one item of a list in a request, or all beside its lists
REQUEST_ITEMS = 250_000
EVENT_NESTING = 200  # held by the JSON parser of pydantic
NAME_CHARACTERS = 200
STEPS_IN_JOB = 1_000
STEP_HOURS = 10 * 366 * 24  # its own running, setup or lead time
ATTRIBUTES_IN_JOB = 50
ATTRIBUTE_CHARACTERS = 2_000
PRIORITY = 10**9
ORDERS_IN_BATCH = 10_000
MACHINES_IN_SHOP = 2_000
OPERATORS_IN_SHOP = 2_000
QUANTITY = 1e12
MONEY = 1e15
DELIVERY_HOURS = 24 * 366
FIRST_YEAR = 1970
LAST_YEAR = 2199
YEARS_AHEAD = 20  # of today, for the time of an event
