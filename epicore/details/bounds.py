"""The model's published bounds against simulated paths."""

import numpy as np
import xarray as xr

from epicore.arrays import Floats, Points
from epicore.details.sampling import Mean, second_half_average
from epicore.reading.tree import TIME, evaluate
from epicore.simulation.paths import PathRun
from epicore.threshold.criteria import at_disease_free

# A bound is compared at hundreds of times, so chance alone would pass three standard errors.
STANDARD_ERRORS = 4
ROUNDING = 1e-9


class BoundCheck:
    """Gathers one bound's quantity from blocks of paths."""

    def __init__(self, run: PathRun, point: Points, name: str) -> None:
        self.run, self.point, self.name = run, point, name
        self.bound, self.times = run.model.bounds[name], run.sample_times
        self.averaged = run.model.spec.bounds[name].statistic == "time_average"
        self.curve, self.long_run = Mean(len(self.times)), Mean()

    def add(self, values: Floats) -> None:
        """The quantity, as [path, time]."""
        self.curve.add(values)
        self.long_run.add(second_half_average(values, self.run))

    def result(self) -> xr.Dataset:
        limit = evaluate(self.bound.at_most, {**self.point, TIME: self.times})
        at_most = np.full(len(self.times), limit)
        # A bound on a time average is a limit: the transient may pass it and break no claim.
        judged, allowed = (self.long_run, at_most[-1]) if self.averaged else (self.curve, at_most)
        excess = judged.value - allowed
        margin = STANDARD_ERRORS * judged.standard_error + ROUNDING * np.abs(allowed)
        condition = at_disease_free(self.run.model, self.bound.condition, self.point)[0]
        return xr.Dataset(
            {
                "bound_simulated": ("time", self.curve.value),
                "bound_simulated_se": ("time", self.curve.standard_error),
                "bound_at_most": ("time", at_most),
                "bound_long_run": self.long_run.value,
                "bound_excess": np.max(excess),
                "bound_exceeded": np.any(excess > margin),
                "bound_applies": abs(condition) > 0,
            }
        ).expand_dims(bound=[self.name])
