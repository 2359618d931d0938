"""Limits on input, far above real use, so that a runaway file is refused at once."""

YAML_BYTES = 8_000_000  # a recorded study holds its tables
TABLE_BYTES = 200_000_000
WORKBOOK_BYTES = 200_000_000  # unpacked
WORKBOOK_PARTS = 10_000  # files in its archive
TABLE_CELLS = 5_000_000  # in a sheet, or in a table of strata or times
YAML_DEPTH = 20
YAML_ALIASES = 1_000
YAML_VALUES = 30_000  # counted with aliases expanded
EXPRESSION_CHARACTERS = 5_000
EXPRESSION_DEPTH = 60  # with definitions expanded
EXPRESSION_SIZE = 20_000  # operations, with definitions expanded
MODEL_SIZE = 200_000  # operations in all its expressions
STATES = 200
CELLS = 5_000  # of all compartments together, stages included
PARAMETER_CELLS = 250_000  # of all parameters together
STAGES = 100
AXES = 20
DETAIL_POINTS = 500  # other starts included
POINTS = 4_000_000
PATHS = 10_000_000
STEPS = 10**9
PATH_STEPS = 10**17
JOBS = 500_000
RECORDED_VALUES = 50_000_000  # at one point
