"""The last check before the answer: does the threshold square with the run's own paths?

Only what the horizon and the extinction threshold cannot explain counts as disagreement.
"""

from collections.abc import Iterator

import numpy as np

from epicore.arrays import Floats, Mask, Points, select_points
from epicore.reading.tree import TIME, evaluate
from epicore.report.wording import percent, where
from epicore.storage.results import Results
from epicore.threshold.carriers import all_carriers
from epicore.threshold.reproduction import at_the_start
from epicore.threshold.schedule import Schedule

SPARE_E_FOLDS = 3


def disagreements(results: Results, timing: list[Schedule]) -> Iterator[str]:
    study, t_end = results.study, results.study.spec.simulation.t_end
    waits = [max(s.last_switch, s.period if s.cycle else 0) for s in timing]
    if max(waits, default=0) > t_end / 4 or not all(schedule.repeats for schedule in timing):
        return  # the paths see too little of the long run
    seen = _Seen(results)
    for wrong, fate, paths, causes in (
        (
            seen.persists_though_dying(),
            "dies out",
            "persist",
            "An infection as large as the starting one may sustain itself, the uninfected may be "
            "slow to settle, or simulation.dt may be too long",
        ),
        (
            seen.dies_though_invading() & (not timing),
            "invades",
            "die out without an outbreak",
            "The infection may level off below extinction.threshold, or simulation.dt may be too "
            "long",
        ),
    ):
        if wrong.any():
            first = int(np.argmax(wrong))
            share = seen.extinct[first] if fate == "invades" else 1 - seen.extinct[first]
            yield (
                f"The simulated paths disagree with the threshold {where(study, wrong)}: the "
                f"growth rate says that a small infection {fate} ({seen.rate[first]:+.3g}), yet "
                f"{percent(share)} of the paths {paths}. {causes}."
            )


class _Seen:
    """Arrays over points."""

    def __init__(self, results: Results) -> None:
        self.study, self.summary = study, _ = results.study, results.summary
        self.t_end, self.threshold = study.spec.simulation.t_end, study.spec.extinction.threshold
        self.points = study.points(range(study.design.size))
        self.rate, self.extinct = self.flat("growth_rate"), self.flat("p_extinct")
        self.margin = 3 * self.flat("growth_rate_se")
        self.rate_now = self.flat(study.result_name("growth_rate_start"))
        self.seed = sum(self.points[name] for name in study.model.infected)
        self.certain = self._without_noise(self.points)

    def flat(self, name: str) -> Floats:
        return self.summary[name].to_numpy().ravel().astype(float)

    def infected(self, name: str) -> Floats:
        listed = self.summary[name].sel(compartment=list(self.study.model.infected))
        return listed.sum("compartment", skipna=False).to_numpy().ravel()

    def _without_noise(self, points: Points) -> Mask:
        model = self.study.model
        filled = {**points, **{name: points[name] + 0.3 for name in model.states}, TIME: self.t_end}
        quiet = np.ones(len(self.rate), dtype=bool)
        for tree in (tree for motion in model.noise for tree in motion.values()):
            quiet &= evaluate(tree, filled) == 0
        return quiet

    def persists_though_dying(self) -> Mask:
        """The answer tells of bistability, and of an outbreak at the start, so they explain."""
        slowest = np.maximum(self.rate + self.margin, self.rate_now)
        persists = np.where(self.certain, self.extinct == 0, self.flat("p_extinct_high") < 0.5)
        final, average = self.infected("final_mean"), self.infected("time_average")
        with np.errstate(all="ignore"):
            # Half the horizon is allowed for getting going.
            fall = np.log(self.seed / self.threshold) + SPARE_E_FOLDS
            overdue = -slowest * self.t_end / 2 > fall
        typical = self.certain | (self.infected("final_std") < final)
        level = typical & (final > average / 2) & (-slowest * self.t_end / 4 > SPARE_E_FOLDS)
        explained = self.flat(self.study.result_name("bistable")) > 0
        return np.asarray((slowest < 0) & persists & (overdue | level) & ~explained)

    def dies_though_invading(self) -> Mask:
        """An epidemic that burns out is no disagreement: it takes time, and leaves its mark."""
        model, slowest = self.study.model, np.minimum(self.rate - self.margin, self.rate_now)
        dies = np.where(self.certain, self.extinct == 1, self.flat("p_extinct_low") > 0.9)
        population = sum(self.points[name] for name in model.compartments)
        with np.errstate(all="ignore"):
            rise = np.log(population / self.seed)
        wrong = dies & (slowest * self.t_end > 10) & (self.seed > 100 * self.threshold)
        wrong &= (self.flat("fadeout_time_median") * self.rate_now < rise / 2) & (rise > 6)
        wrong &= len(all_carriers(model)) == len(model.infected)
        if wrong.any():
            final = self.summary["final_mean"].to_numpy().reshape(len(wrong), -1)
            ends = {**self.points, **dict(zip(model.compartments, final.T, strict=True))}
            wrong[wrong] = at_the_start(model, select_points(ends, wrong))[1] > slowest[wrong] / 2
        return np.asarray(wrong)
