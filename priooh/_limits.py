"""Limits on input, far above real use. docs/model-file.md lists them."""

MODEL_FILE_BYTES = 1_000_000
DATA_FILE_BYTES = 500_000_000
CLASSES = 1000
STATE_DEPENDENT_CLASSES = 60
MOMENT_ORDER = 40
NAME_LENGTH = 200
TEXT_LENGTH = 1000  # characters in one arithmetic expression
NESTING = 30  # of brackets, and of laws within laws
EXPONENT = 1000
MAGNITUDE = 100  # a number other than 0 lies between 10**-MAGNITUDE and 10**MAGNITUDE
NUMBER_BITS = 4000
PHASES = 50  # of a phase-type law
COMPONENTS = 1000  # of one mixture or sum
EXPRESSION_NODES = 2_000_000  # of a formula with its definitions put in
SWEEP_POINTS = 10_000_000
