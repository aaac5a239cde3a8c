"""The largest input that the readers take: far above real models, yet reached in seconds and within 4 GB."""

MAX_VARIABLES = 10_000_000
MAX_ROWS = 10_000_000
MAX_NONZEROS = 50_000_000  # of the rows' matrix, and of the quadratic terms
MAX_TERMS = 50_000_000  # of the expressions that are held entry by entry
MAX_ARRAY_ENTRIES = 130_000_000  # of data, and of the arrays that the expressions make on the way
MAX_LOOP_STEPS = 25_000_000  # of all comprehensions: a name, a number or an operation is one in each round
MAX_SHEET_CELLS = 10_000_000  # of a workbook's sheet
MAX_NESTING = 200  # of the brackets and calls in an expression
MAX_BYTES = 2**30  # of one file, after decompression
