"""Where the paths of one quantity end, on a scale that shows their spread."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from epicore.arrays import Floats
from epicore.figures.details.panels import NO_VALID_PATH

WIDE = 30  # a ratio between the 95% and 5% quantiles that a linear axis would show as a spike
FEWEST_PATHS = 8
SPIKE = 2e-3  # the share of the axis that the central half of the paths must take up
TAIL = 0.004  # the share at each end that may be off the axis


@dataclass(frozen=True)
class Sample:
    values: Floats  # of every valid path
    drawn: Floats  # in the axis's units, path by path; NaN for what the axis cannot show
    log: bool

    @classmethod
    def of(cls, data: xr.Dataset, valid: np.ndarray) -> "Sample":
        values = data["final"].to_numpy()[valid]
        finite = np.where(np.isfinite(values), values, np.nan)
        positive = finite[finite > 0]
        if len(positive) and not (values < 0).any():
            low, high = np.quantile(positive, [0.05, 0.95])
            dying = data["law"] == "constant" and data["law_location"] == 0
            if high > WIDE * low or dying or (values == 0).any():
                return cls(values, np.log10(np.where(finite > 0, finite, np.nan)), True)
        return cls(values, finite, False)

    @property
    def shown(self) -> Floats:
        return self.drawn[~np.isnan(self.drawn)]

    @property
    def span(self) -> tuple[float, float]:
        low, high = np.quantile(self.shown, [TAIL, 1 - TAIL])
        return (low, high) if low < high else (self.shown.min(), self.shown.max())

    @property
    def smooth_as_logs(self) -> bool:
        """Smoothing the logarithm suits a long right tail, and puts no mass below zero."""
        if self.log or self.shown.min() <= 0:
            return False
        return _skew(np.log(self.shown)) < _skew(self.shown)

    @property
    def left_out(self) -> str:
        if not (count := len(self.values) - len(self.shown)):
            return ""
        what = "at 0" if np.isfinite(self.values).all() else "at 0 or not finite"
        return f"not drawn: {count:,} {what}"

    @property
    def why_no_density(self) -> str:
        """Empty if there is a spread to draw."""
        values, shown = self.values, self.shown
        if not len(values):
            return NO_VALID_PATH
        if not values.any():
            return "Every path ends at 0, or too near it for a float."
        if np.isfinite(values).all() and np.ptp(values) <= 1e-9 * np.abs(values).max():
            return f"{'Every' if len(values) > 1 else 'The'} path ends at {values[0]:.5g}."
        if len(shown) < FEWEST_PATHS or not np.ptp(shown):
            return "Too few paths for a density" + (f"; {self.left_out}." if self.left_out else ".")
        if np.ptp(np.quantile(shown, [0.25, 0.75])) < SPIKE * np.ptp(self.span):
            low, high = np.quantile(values, [0.25, 0.75])
            near = f"within {high - low:.2g} of" if high > low else "at"
            return (
                f"At least half the paths end {near} {np.median(values):.5g}, and all "
                f"between {values.min():.4g} and {values.max():.4g}."
            )
        return ""


def _skew(values: Floats) -> float:
    return float(abs(np.mean(((values - values.mean()) / values.std()) ** 3)))


def final_samples(detail: xr.Dataset) -> dict[str, Sample]:
    valid = ~np.isnan(detail["final"].to_numpy()[:, 0])
    names = detail["quantity"].to_numpy().tolist()
    return {name: Sample.of(detail.sel(quantity=name), valid) for name in names}
