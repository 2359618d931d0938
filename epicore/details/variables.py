"""What each variable of a detail's file means."""

_FITS = {
    f"{curve}_{part}": text.format(curve)
    for curve in ("distance", "gap")
    for part, text in {
        "rate": "fitted exponential rate at which the {} falls",
        "intercept": "logarithm of the fitted {} at time 0",
        "first": "first time of the fit to the {}",
        "last": "last time of the fit to the {}",
    }.items()
}

LONG_NAMES = {
    "quantity": "compartment, process or output",
    "time": "time",
    "path": "path number",
    "traced_path": "number of a path that is kept whole",
    "quantile": "quantile level",
    "n_paths": "valid paths",
    "n_invalid": "paths that turned negative or not finite",
    "n_extinct": "paths whose infected total ends below the extinction threshold",
    "band_paths": "valid paths from which the band is taken",
    "trajectory": "value along a sample path",
    "band": "quantile over paths",
    "mean": "mean over paths",
    "deterministic": "solution without noise",
    "final": "value at the end of the horizon",
    "running_average": "average from time 0 along a sample path",
    "mean_running_average": "average from time 0, over all paths",
    "time_average": "average over the second half of the horizon and all paths",
    "time_average_se": "standard error of time_average",
    "growth_rate": "growth rate of a small infection",
    "growth_rate_se": "standard error of growth_rate",
    "limit": "long-run mean, and limit of the time average, from the equations",
    "law": "long-run law from the equations: inverse_gamma, normal, constant or unknown",
    "law_location": "location of the long-run law",
    "law_scale": "scale of the long-run law",
    "law_shape": "shape of the long-run law",
    "needs_extinction": "whether the law or limit holds only once the infection is gone",
    "bound": "name of a published bound",
    "bound_simulated": "mean of the bounded quantity over paths",
    "bound_simulated_se": "standard error of bound_simulated",
    "bound_at_most": "the bound",
    "bound_long_run": "mean of the bounded quantity over the second half of the horizon",
    "bound_excess": "most by which the simulation passes the bound; negative if it stays below",
    "bound_exceeded": "whether the simulation passes the bound beyond its sampling error",
    "bound_applies": "whether the bound's condition holds",
    "convergence_time": "time",
    "state": "compartment or process",
    "other_start": "starting value of an ensemble that is compared with the detail's own",
    "distance": "sum of 1-Wasserstein distances between marginals, on independent noise",
    "distance_floor": "the distance between two ensembles from the same start",
    "gap": "mean sum of absolute differences between paths on the same noise",
    "gap_floor": "the gap below which rounding takes over",
    "convergence_paths": "paths in each compared ensemble",
    "convergence_invalid": "invalid paths left out of the compared ensembles",
    **_FITS,
}
