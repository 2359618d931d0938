"""Statistics over paths."""

import numpy as np
import xarray as xr

from epicore.arrays import Z_95, Floats, Mask
from epicore.storage.variables import LONG_NAMES


def summarize(ensemble: xr.Dataset) -> xr.Dataset:
    """The simulated variables of `summary.nc`, from an ensemble or any selection of one.

    Invalid paths are left out, and counted in `n_invalid`.
    """
    needed = {"final", "time_average", "fadeout_time", "invalid"}
    if (
        not isinstance(ensemble, xr.Dataset)
        or not needed <= set(ensemble)
        or "path" not in ensemble.dims
    ):
        raise TypeError("summarize takes what simulate or load_ensemble returns, with its paths")
    dims = [dim for dim in ensemble["invalid"].dims if dim != "path"]

    def by_path(name: str, *inner: str) -> np.ndarray:
        # Paths last and contiguous: sums are then pairwise, and the same however points are split.
        return np.ascontiguousarray(ensemble[name].transpose(*dims, *inner, "path").to_numpy())

    final, fadeout_time = by_path("final", "compartment"), by_path("fadeout_time")
    valid = ~by_path("invalid") & (np.isfinite(final) & (final >= 0)).all(axis=-2)
    count = valid.sum(axis=-1)
    infected = final[..., ensemble["infected"].to_numpy(), :].sum(axis=-2)
    values: dict[str, tuple] = {}
    for name, happened in (
        ("p_extinct", infected < ensemble.attrs["extinction_threshold"]),
        ("p_fadeout", ~np.isnan(fadeout_time)),
    ):
        shares = wilson_interval((happened & valid).sum(axis=-1), count)
        values |= {
            name + end: (dims, share)
            for end, share in zip(("", "_low", "_high"), shares, strict=True)
        }
    each = [*dims, "compartment"]
    mean = _mean(final, valid)
    with np.errstate(all="ignore"):
        variance = _mean((final - mean[..., None]) ** 2, valid) * (count / (count - 1))[..., None]
    values |= {
        "fadeout_time_median": (dims, _censored_median(fadeout_time, valid)),
        "n_paths": (dims, count),
        "n_invalid": (dims, valid.shape[-1] - count),
        "final_mean": (each, mean),
        "final_std": (each, np.sqrt(variance)),
        "time_average": (each, _mean(by_path("time_average", "compartment"), valid)),
    }
    if "output_final" in ensemble:
        values["output_final_mean"] = (
            [*dims, "output"],
            _mean(by_path("output_final", "output"), valid),
        )
    named = {name: (*entry, {"long_name": LONG_NAMES[name]}) for name, entry in values.items()}
    kept = {*dims, "compartment", "output"}
    for name in map(str, ensemble.data_vars):
        cells = ensemble[name]
        if "compartment" in cells.attrs:
            strata = [str(dim) for dim in cells.dims if dim not in (*dims, "path")]
            paths = by_path(name, *strata)
            means = _mean(paths.reshape(*valid.shape[:-1], -1, valid.shape[-1]), valid)
            attributes = cells.attrs | {"long_name": f"mean {cells.attrs['long_name']}"}
            name = f"{name}_mean" if name.endswith("_final") else name
            named[name] = ([*dims, *strata], means.reshape(paths.shape[:-1]), attributes)
            kept |= {*strata}
    return xr.Dataset(
        named,
        coords={n: c.variable for n, c in ensemble.coords.items() if set(c.dims) <= kept},
        attrs=ensemble.attrs,
    )


def wilson_interval(successes: np.ndarray, trials: np.ndarray) -> tuple[Floats, Floats, Floats]:
    """The share and the ends of its 95% interval; NaN with no trials."""
    with np.errstate(invalid="ignore", divide="ignore"):
        share = successes / trials
        spread = Z_95 * np.sqrt(successes * (1 - share) + Z_95**2 / 4)
        low = (successes + Z_95**2 / 2 - spread) / (trials + Z_95**2)
        high = (successes + Z_95**2 / 2 + spread) / (trials + Z_95**2)
    # These ends are exactly 0 and 1, which rounding could miss.
    return share, np.where(share == 0, 0, low), np.where(share == 1, 1, high)


def _mean(values: Floats, valid: Mask) -> Floats:
    with np.errstate(all="ignore"):
        total = np.where(valid[..., None, :], values, 0).sum(axis=-1)
        return total / valid.sum(axis=-1)[..., None]


def _censored_median(times: Floats, valid: Mask) -> Floats:
    """The time by which half the valid paths have faded out, if they do."""
    ordered = np.sort(np.where(valid, times, np.nan), axis=-1)  # NaN sorts last
    middle = np.maximum(valid.sum(axis=-1, keepdims=True) - 1, 0) // 2
    return np.take_along_axis(ordered, middle, axis=-1)[..., 0]
