"""Judging a printed value or claim by ours."""

import math
from decimal import Decimal

STANDARD_ERRORS = 3

AGREES = "agrees to the printed digits"
LAST_DIGIT = "agrees but for the last digit"
WITHIN_ERROR = "agrees within sampling error"
DIFFERS = "differs"
CONFIRMED = "confirmed"
NOT_CONFIRMED = "not confirmed"
NO_VALUE = "no value to compare"
AGREEMENTS = (AGREES, LAST_DIGIT, WITHIN_ERROR, CONFIRMED)


def judge_number(printed: str, ours: float, error: float | None = None) -> str:
    """`printed` is text because its digits say how precise it is."""
    if not math.isfinite(ours) or (error is not None and not math.isfinite(error)):
        return NO_VALUE
    unit = 10.0 ** int(Decimal(printed).as_tuple().exponent)
    difference = abs(ours - float(printed))
    if error is not None:  # matching digits would be luck
        return WITHIN_ERROR if difference <= STANDARD_ERRORS * error + unit / 2 else DIFFERS
    if difference <= unit / 2 * (1 + 1e-9):
        return AGREES
    return LAST_DIGIT if difference < unit else DIFFERS


def judge_claim(holds: float) -> str:
    if math.isnan(holds):
        return NO_VALUE
    return CONFIRMED if holds else NOT_CONFIRMED
