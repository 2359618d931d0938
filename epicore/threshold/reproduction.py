"""R0 from the next-generation matrix, and its elasticities."""

import numpy as np

from epicore.arrays import Floats, Points, count_points
from epicore.model.model import Model
from epicore.reading.tree import TIME
from epicore.study.study import Study
from epicore.threshold.disease_free import disease_free_state
from epicore.threshold.linearisation import depends_on_time, linearise, matrix_values

RELATIVE_STEP = 1e-4  # of the central differences


def reproduction_number(model: Model, points: Points) -> Floats:
    """The spectral radius of F V^-1 at the disease-free state; NaN where there is none."""
    linear, size = linearise(model), count_points(points)
    result = np.full(size, np.nan)
    if depends_on_time(linear.system, noise=False):
        return result
    values = {**points, **disease_free_state(linear.background, points), TIME: 0.0}
    infections = matrix_values(linear.infections, values, size)
    with np.errstate(invalid="ignore"):
        transitions = infections - matrix_values(linear.drift, values, size)
    defined = np.isfinite(transitions).all(axis=(1, 2))
    defined &= ~matrix_values([linear.inflows], values, size).any(axis=(1, 2))
    infections, transitions = infections[defined], transitions[defined]

    # A compartment that nobody leaves makes V singular. With a trace of removal added, R0 is
    # unchanged if that compartment infects nobody, and huge, so infinite, if it does.
    rates = np.linalg.eigvals(transitions).real
    scale = np.abs(infections).max(axis=(1, 2)) + np.abs(transitions).max(axis=(1, 2))
    trace = 1e-14 * np.where(scale > 0, scale, 1)
    singular = rates.min(axis=1) < trace
    transitions += (2 * trace * singular)[:, None, None] * np.eye(len(linear.infected))
    radius = np.abs(np.linalg.eigvals(np.linalg.solve(transitions, infections))).max(axis=1)
    radius[singular & (radius > 1e10)] = np.inf
    # Growth through flows that are not marked as infections leaves R0 without a meaning.
    result[defined] = np.where(rates.min(axis=1) < -trace, np.nan, radius)
    return result


def why_no_reproduction_number(model: Model) -> str:
    if depends_on_time(linearise(model).system, noise=False):
        return (
            "the rates change with t, so there is no single next-generation matrix, and one made "
            "of frozen or averaged rates can be on the wrong side of 1"
        )
    return "there is no disease-free state at which the next-generation matrix is finite"


def elasticities(study: Study) -> dict[str, float]:
    """The relative change of R0 per relative change in each parameter, at the base point."""
    result = {}
    for name, parameter in study.model.spec.parameters.items():
        factors = 1 + RELATIVE_STEP * np.array([-1, 0, 1])
        points = study.points_at({name: parameter.value * factors}, size=3)
        below, base, above = reproduction_number(study.model, points)
        with np.errstate(all="ignore"):
            # Rounded to the accuracy of the difference, so that "no effect" reads as 0.
            result[name] = float(np.round((above - below) / (2 * RELATIVE_STEP * base), 7)) + 0.0
    return result
