"""Estimates of time and size, from the study alone. They size jobs; no result depends on them."""

from epicore.reading.tree import Call, Tree
from epicore.study.study import Study

# Nanoseconds on one core of the machine in docs/performance.md.
_NS_AN_OPERATION = {"numba": 0.06, "numpy": 0.8}
_NS_A_NORMAL = {"numba": 3.5, "numpy": 17.0}
_SCHEME_FACTOR = {"euler": 0.9, "milstein": 1.0, "splitting": 4.5}
_SLOW_FUNCTIONS = {"exp": 20, "div": 3, "sqrt": 5} | dict.fromkeys(
    ("log", "sin", "cos", "tan", "tanh", "lgamma"), 100
)
JOB_START_SECONDS = 3.0
STEP_CHECK_PATHS = 512
BYTES_SUMMARIZED_AT_ONCE = 24_000_000
GROWTH_STEPS = 4096  # the least that a point's linearised system takes
_GROWTH_FACTOR = 4.0  # its step against a Milstein step of the whole model


def simulation_seconds(study: Study, points: int, paths: int) -> float:
    simulation = study.spec.simulation
    draws = points if simulation.noise == "independent" else 1 + points // 1024
    step = _step_ns(study) * _SCHEME_FACTOR[simulation.scheme]
    return 1e-9 * paths * simulation.steps * (points * step + draws * _noise_ns(study))


def growth_seconds(study: Study, points: int) -> float:
    growth = study.spec.growth
    steps = growth.t_end / growth.dt if growth.t_end and growth.dt else GROWTH_STEPS
    return 1e-9 * growth.paths * steps * points * _step_ns(study) * _GROWTH_FACTOR


def step_check_seconds(study: Study) -> float:
    paths = min(study.spec.simulation.paths, STEP_CHECK_PATHS)
    return 3 * simulation_seconds(study, min(study.design.size, 11), paths)


def bytes_a_point(study: Study, paths: int) -> int:
    """In an ensemble of this many paths."""
    model, record = study.model, study.spec.record
    curves = min(record.trajectories, paths) + len(record.quantiles)
    ends = 2 * len(model.states) + len(model.outputs) + 1
    return paths * (8 * ends + 1) + 8 * curves * record.times * len(model.compartments)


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
