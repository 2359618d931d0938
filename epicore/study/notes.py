"""What a user should know about how a study is stepped."""

import math
from collections.abc import Iterator

from epicore.study.study import Study


def numerical_notes(study: Study, strong_order: float) -> Iterator[str]:
    simulation = study.spec.simulation
    if simulation.scheme == "milstein" and strong_order < 1:
        yield (
            "The noise does not commute, so Milstein without Lévy areas has strong order 1/2, "
            "not 1. Probabilities and averages still converge with order 1."
        )
    if not math.isclose(step := simulation.step_size, simulation.dt, rel_tol=1e-9):
        yield f"The step is {step:.6g}, not {simulation.dt:g}, so that the last one ends at t_end."
