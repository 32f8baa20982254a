"""The sizes past which input is refused. docs/data.md lists them."""

MIN_ROWS = 10
MIN_ARM_ROWS = 3
MAX_ARMS = 20
MAX_SUBGROUPS = 50
MAX_COUNTED_ROWS = 50_000_000  # that the counts of a table stand for
MAX_COLUMNS = 20_000
MAX_CELLS = 2_000_000_000  # rows times columns, of a table or of the encoded covariates
MAX_SHEET_CELLS = 100_000_000
MAX_LEVELS = 1_000
MAX_ENCODED_COLUMNS = 5_000
MAX_FORMULA_LENGTH = 20_000
MAX_DEGREES = 50  # of a polynomial or a spline
MAX_UNPACKED_BYTES = 8 * 2**30
# Real tables shrink up to about 50-fold, so far more than that is refused early.
MAX_UNPACKED_RATIO = 200
ALWAYS_UNPACKED_BYTES = 128 * 2**20
MAX_LINE_BYTES = 16 * 2**20
