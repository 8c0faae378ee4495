"""What the readers accept. Each limit lies well above real use."""

MEGABYTE = 1024 * 1024

# Each holds for the file as it is, and for what a gzip file or a workbook unpacks to.
JOB_FILE_BYTES = 512 * MEGABYTE
PROFILE_BYTES = 16 * MEGABYTE

ROWS = 5_000_000
COLUMNS = 1_000
CELLS = 50_000_000
CELL_CHARACTERS = 1_000_000
NESTING = 32
ROWS_ABOVE_HEADER = 50
HEADERS_OF_A_TABLE = 3  # with fewer known headers, a sheet is notes or a summary
PROBLEMS_SHOWN = 20
