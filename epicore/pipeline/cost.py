"""Estimates of time and size, from the study alone. They size jobs; no result depends on them."""

import math
from functools import lru_cache

from epicore.reading.tree import TIME, Call, Tree, evaluate, names_in
from epicore.schemes import SCHEMES
from epicore.study.size import STEP_CHECK_PATHS
from epicore.study.study import Study
from epicore.threshold.growth_length import (
    FEWEST_GROWTH_STEPS,
    MOST_GROWTH_STEPS,
    RELAXATIONS,
    STEP_TIMES_RATE,
)

# Nanoseconds on a modest AVX2 core. Erring long is the safe side for a cluster's time limits.
_NS_AN_OPERATION = {"numba": 0.055, "numpy": 0.5}
_NS_A_NORMAL = {"numba": 5.0, "numpy": 17.0}
_SLOW_FUNCTIONS = {"exp": 20, "div": 3, "sqrt": 5} | dict.fromkeys(
    ("log", "sin", "cos", "tan", "tanh", "lgamma"), 100
)
JOB_START_SECONDS = 3.0
BYTES_SUMMARIZED_AT_ONCE = 48_000_000  # by each thread; smaller tasks reopen tiles more often
_GROWTH_FACTOR = 3.5  # its step, with root finding, against a Milstein step of the whole model


def simulation_seconds(study: Study, points: int, paths: int) -> float:
    simulation = study.spec.simulation
    draws = points if simulation.noise == "independent" else 1 + points // 1024
    step = _step_ns(study) * SCHEMES[simulation.scheme].cost
    return 1e-9 * paths * simulation.steps * (points * step + draws * _noise_ns(study))


def growth_seconds(study: Study, points: int) -> float:
    steps = _growth_steps(study)
    return 1e-9 * study.spec.growth.paths * steps * points * _step_ns(study) * _GROWTH_FACTOR


@lru_cache(maxsize=32)
def _growth_steps(study: Study) -> float:
    """A rough guess at `plan_growth`'s choice, from each state's own rate at the base point."""
    model, growth, simulation = study.model, study.spec.growth, study.spec.simulation
    rates = _turnover_rates(study)
    step = growth.dt or STEP_TIMES_RATE["splitting"] / (max(rates.values()) or 1)
    if TIME in names_in(*model.equations):
        return (growth.t_end or simulation.t_end) / (growth.dt or min(step, simulation.dt))
    if growth.t_end:
        return growth.t_end / step
    noisy = {name for motion in model.noise for name in motion} - set(model.infected)
    drivers = names_in(*(flow.rate for flow in model.flows if flow.target in model.infected))
    slowest = min((rates[name] for name in noisy & set(drivers) if rates[name]), default=math.inf)
    return min(max(RELAXATIONS / slowest / step, FEWEST_GROWTH_STEPS), MOST_GROWTH_STEPS)


def _turnover_rates(study: Study) -> dict[str, float]:
    """Each state's outflow per head, with hardly any infection."""
    model = study.model
    values = {name: float(value[0]) for name, value in study.points_at({}).items()} | {TIME: 0.0}
    values |= {name: values[name] or 1e-9 for name in model.states}
    values |= dict.fromkeys(model.infected, 1e-9)
    rates = dict.fromkeys(model.states, 0.0)
    for flow in model.flows:
        if flow.source:
            rate = abs(float(evaluate(flow.rate, values)) / values[flow.source])
            rates[flow.source] += rate if math.isfinite(rate) else 0
    return rates


def step_check_seconds(study: Study) -> float:
    paths = min(study.spec.simulation.paths, STEP_CHECK_PATHS)
    return 3 * simulation_seconds(study, min(study.design.size, 11), paths)


def _engine(study: Study) -> str:
    return "numpy" if study.spec.simulation.engine == "numpy" else "numba"


def _step_ns(study: Study) -> float:
    model = study.model
    operations = sum(map(_operations, model.equations)) + 4 * len(model.states)
    return operations * _NS_AN_OPERATION[_engine(study)]


def _noise_ns(study: Study) -> float:
    return len(study.model.noise) * _NS_A_NORMAL[_engine(study)]


def _operations(tree: Tree) -> int:
    if not isinstance(tree, Call):
        return 0
    return _SLOW_FUNCTIONS.get(tree.function, 1) + sum(map(_operations, tree.args))
