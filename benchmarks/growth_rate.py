"""The growth rate's bias, the honesty of its standard error, and the threshold's cost."""

import numpy as np

import epicore
from benchmarks.measure import (
    DEFAULT_STUDY,
    confine_to_cores,
    print_table,
    print_targets,
    seconds,
    step_all,
)
from epicore.threshold.growth import growth_rates
from epicore.threshold.lines import threshold_on_lines

SEEDS = 200
# (sigma_E = sigma_I, eta): the rate from a finite-volume solution of the Fokker-Planck equation.
REFERENCE = {
    (0.3, 0.5): 0.7696,
    (0.3, 5): -0.3756,
    (1, 2): -0.0561,
    (1.5, 0.5): 0.1744,
    (2.5, 0.5): -1.0538,
    (2.5, 5): -2.6452,
}


def estimates(*overrides: str) -> np.ndarray:
    """[rate or standard error, seed, point]"""
    noise, eta = np.array(list(REFERENCE)).T
    found = []
    for seed in range(SEEDS):
        study = epicore.load_study(DEFAULT_STUDY, overrides=[f"simulation.seed={seed}", *overrides])
        found.append(
            growth_rates(study, study.points_at({"noise": noise, "eta": eta}, len(eta)))[:2]
        )
    return np.array(found).swapaxes(0, 1)


def accuracy() -> None:
    exact = np.array(list(REFERENCE.values()))
    rates, errors = estimates()
    coarse, _ = estimates("growth={dt: 0.125, t_end: 256}")
    columns = (
        exact.astype(str),
        [f"{bias:+.5f}" for bias in rates.mean(axis=0) - exact],
        [f"{error:.5f}" for error in errors.mean(axis=0)],
        rates.std(axis=0, ddof=1) / np.sqrt((errors**2).mean(axis=0)),
        [f"{share:.0%}" for share in (np.abs(rates - exact) < 1.96 * errors + 5e-5).mean(axis=0)],
        [f"{bias:+.4f}" for bias in coarse.mean(axis=0) - exact],
    )
    header = [
        "noise",
        "eta",
        "reference",
        "bias",
        "standard error",
        "spread over it",
        "95% interval covers",
        "bias at a step of 1/8",
    ]
    rows = [(*point, *values) for point, *values in zip(REFERENCE, *columns, strict=True)]
    print_table(f"The growth rate of seiqr_saturated over {SEEDS} seeds", header, rows)


def cost() -> None:
    study = epicore.load_study(DEFAULT_STUDY)
    step_all(epicore.load_study(DEFAULT_STUDY, overrides=["simulation.t_end=1"]))  # compiles
    lines = range(study.design.size // study.line_length)
    threshold, ensembles = (
        seconds(lambda: threshold_on_lines(study, lines)),
        seconds(lambda: step_all(study)),
    )
    rows = [("growth rates and root finding", threshold), ("ensembles", ensembles)]
    print_table("The default study on one core", ["", "s"], rows)
    print_targets(("threshold over ensembles", threshold / ensembles, "at most", 1))


if __name__ == "__main__":
    confine_to_cores(1)
    accuracy()
    cost()
