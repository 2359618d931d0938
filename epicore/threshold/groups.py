"""The linearised infection at the base point, by the levels of each stratum."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from epicore.arrays import Floats, Indices, Mask, select_points
from epicore.cells import Cells, flat
from epicore.model.layout import is_stratum
from epicore.reading.tree import TIME
from epicore.study.study import Study
from epicore.threshold.carriers import infectious_carriers
from epicore.threshold.explanations import NEVER_REPEATS, obstacle
from epicore.threshold.invasion import Invasion, invasions
from epicore.threshold.linearisation import Linearisation, Matrix
from epicore.threshold.spectra import SMALL, eigenvalues
from epicore.threshold.status import GrowthStatus

RELATIVE_STEP = 1e-4  # of a parameter
NEAR = 1e-10  # of the shift in inverse iteration, relative to the eigenvalues
TIE = 1e-7  # between eigenvalues, on the same scale


class Undefined(Exception):
    """Its text is a sentence that says why."""


class Groups(NamedTuple):
    """A stratum's levels, then each infected compartment that is not over it."""

    labels: tuple[str, ...]
    of_cell: Indices

    def sums(self, cells: Floats) -> Floats:
        """[..., group] from [..., infected cell]."""
        return np.asarray(cells @ np.eye(len(self.labels))[self.of_cell])


class ByGroup(NamedTuple):
    labels: tuple[str, ...]
    values: Floats


@dataclass(frozen=True)
class NextGeneration:
    by_stratum: dict[str, ByGroup]  # [i, j]: new cases in group i for each case in group j
    radius: float  # R0, unless seasonal
    seasonal: bool  # so that F and V are means over the period


@dataclass(frozen=True)
class Leverage:
    by_stratum: dict[str, ByGroup]  # parts of the growth rate's derivative, which add up to it
    parameters: tuple[str, ...]  # that rise together; if none, removal does
    infectious: tuple[str, ...]  # the compartments that removal is from
    seasonal: bool


def next_generation(study: Study) -> NextGeneration:
    """Within a group, cases are spread as in the leading eigenvector, which keeps the radius."""
    invasion = _invasion(study, {})
    linear = invasion.linear
    infections, transitions = _mean(invasion, linear.infections), _mean(invasion, linear.drift)
    np.subtract(infections, transitions, out=transitions)
    rates = eigenvalues(transitions).real
    trace = 1e-14 * (max(np.abs(rates).max(), np.abs(infections).max()) or 1)
    if rates.min() < -trace:
        raise _no_r0("the infected multiply even without the flows that count as new infections")
    if singular := rates.min() < trace:  # as for R0: harmless if that compartment infects nobody
        transitions[np.diag_indices(linear.size)] += 2 * trace
    entry = _entry_cells(linear, infections)
    if not entry.any():
        raise Undefined("R0 is 0 at the base point: nobody is infected.")
    infections = infections[entry]
    matrix = np.asarray(np.linalg.solve(transitions.T, infections.T)[entry].T, dtype=float)
    radius = float(np.abs(eigenvalues(matrix)).max())
    if singular and radius > 1e10:
        raise Undefined("R0 is infinite at the base point: some of the infectious stay so.")
    # Next to the eigenvector, but with weight also in groups that the epidemic never reaches.
    shift = radius * (1 + NEAR) or 1
    weights = np.abs(np.linalg.solve(shift * np.eye(len(matrix)) - matrix, np.ones(len(matrix))))
    reduced = {}
    for stratum, every in _groups(linear).items():
        present, of_cell = np.unique(every.of_cell[entry], return_inverse=True)
        groups = Groups(tuple(every.labels[index] for index in present), of_cell)
        cases = groups.sums(groups.sums(matrix * weights).T).T
        reduced[stratum] = ByGroup(groups.labels, cases / groups.sums(weights))
    return NextGeneration(reduced, radius, bool(invasion.invaded.schedule.cycle))


def leverage(study: Study) -> Leverage:
    """How the noiseless growth rate answers to the boundary's parameter in each group alone."""
    targets = study.design.axis(study.along).sets if study.along else ()
    names = tuple(dict.fromkeys(target.partition(".")[0] for target in targets))
    mode = _Mode(_invasion(study, {}))
    linear, seasonal = mode.invasion.linear, bool(mode.invasion.invaded.schedule.cycle)
    sources = infectious_carriers(linear.infection)
    infectious = tuple(x.name for x in linear.infected if x in sources)
    is_parameter = names and set(names) <= set(study.model.parameters)
    if is_parameter and (found := _Rise(study, names, mode).by_stratum()):
        return Leverage(found, names, infectious, seasonal)
    if not infectious:
        raise Undefined("No compartment is infectious.")
    removed = study.model.layout.by_cell(
        [x in sources for x in linear.infected], [x.name for x in linear.infected]
    )
    parts = -mode.left * mode.right * removed
    found = {name: ByGroup(g.labels, g.sums(parts)) for name, g in _groups(linear).items()}
    return Leverage(found, (), infectious, seasonal)


class _Mode:
    """The leading eigenvectors of A, scaled so that their product is 1."""

    def __init__(self, invasion: Invasion) -> None:
        self.invasion, matrix = invasion, _mean(invasion, invasion.linear.drift)
        rates = eigenvalues(matrix)
        top, self.scale = rates.real.max(), float(np.abs(rates).max()) or 1.0
        if (rates.real > top - TIE * self.scale).sum() > 1:
            raise Undefined(
                "Several groups or strains grow equally fast without infecting one another, so "
                "no group alone lowers the growth rate."
            )
        shifted = matrix.copy(order="F")
        shifted[np.diag_indices(len(matrix))] -= top + NEAR * self.scale
        factors = lu_factor(shifted, overwrite_a=True)
        left = right = np.ones(len(matrix))
        for _ in range(4):
            left, right = lu_solve(factors, left, trans=1), lu_solve(factors, right)
            left, right = left / np.abs(left).max(), right / np.abs(right).max()
        self.left, self.right = left / (left @ right), right
        self.columns = self.through(matrix)

    def through(self, matrix: Floats) -> Floats:
        """left . matrix . right, column by column."""
        return np.asarray(self.left @ matrix * self.right)


class _Rise:
    """Forward differences, since a rate of zero cannot be lowered."""

    def __init__(self, study: Study, names: tuple[str, ...], mode: _Mode) -> None:
        self.study, self.names, self.mode = study, names, mode
        self.base, self.offset = study.values_at({}), 0.0
        swept = np.abs(study.design.axis(str(study.along)).values)
        size = max(np.abs(flat(self.base[name])).max() for name in names)
        self.step = RELATIVE_STEP * (size or min(swept[swept > 0], default=1))

    def by_stratum(self) -> dict[str, ByGroup]:
        """Empty if the parameters do not move the growth rate, or make it jump."""
        try:
            barely = self.invasion(self.step / 100)
            if barely.linear.infected != self.mode.invasion.linear.infected:
                # The rise opens a route, as into a leaky quarantine, so A has more rows beyond it.
                self.mode, self.offset = _Mode(barely), self.step / 100
            columns = self.slopes(1.0)
            if np.abs(columns).sum() * self.step < 1e-12 * self.mode.scale:
                return {}
            return {
                stratum: ByGroup(groups.labels, self.parts(stratum, groups, columns))
                for stratum, groups in _groups(self.mode.invasion.linear).items()
            }
        except Undefined:
            return {}

    def parts(self, stratum: str, groups: Groups, columns: Floats) -> Floats:
        layout, parts = self.study.model.layout, groups.sums(columns)
        if not all(stratum in layout.dims(name) for name in self.names):
            return parts
        # Quarantine acts on a level's columns, but vaccination on its rows. An uneven rise tells.
        count = len(layout.labels[stratum])
        uneven = np.sqrt(np.arange(1, count + 1) / count)
        error = self.slopes(Cells(uneven, (stratum,))).sum() - parts[:count] @ uneven
        if abs(error) > 1e-6 * np.abs(parts).sum():
            parts[:count] = [self.slopes(Cells(one, (stratum,))).sum() for one in np.eye(count)]
            parts[count:] = 0
        return parts

    def slopes(self, direction: Any) -> Floats:
        """[column]"""
        near, far = (self.change(k * self.step * direction) / (k * self.step) for k in (1, 2))
        rounding = 1e-11 * self.mode.scale / self.step
        if np.abs(near - far).sum() > 0.05 * np.abs(near).sum() + rounding:
            raise Undefined("The growth rate jumps.")
        return 2 * near - far

    def change(self, rise: Any) -> Floats:
        invasion = self.invasion(rise + self.offset)
        if invasion.linear.infected != self.mode.invasion.linear.infected:
            raise Undefined("The infected compartments change.")
        return self.mode.through(_mean(invasion, invasion.linear.drift)) - self.mode.columns

    def invasion(self, rise: Any) -> Invasion:
        # A cell that the study sets, such as q.senior, must rise with the rest.
        whole = {name: name.partition(".")[0] for name in (*self.names, *self.study.cell_settings)}
        changes = {name: self.base[of] + rise for name, of in whole.items() if of in self.names}
        return _invasion(self.study, changes)


def _no_r0(reason: str) -> Undefined:
    return Undefined(f"R0 is undefined at the base point: {reason}.")


def _invasion(study: Study, changes: Mapping[str, Any]) -> Invasion:
    invasion, _ = next(invasions(study.model, study.points_at(changes), together=True))
    if status := GrowthStatus(invasion.obstacles(noisy=False)[0]):
        raise _no_r0(obstacle(study.model, status))
    if not invasion.invaded.schedule.repeats:
        raise _no_r0(NEVER_REPEATS)
    return invasion


def _mean(invasion: Invasion, matrix: Matrix) -> Floats:
    """Over the period, one time after another so that few matrices are held."""
    linear, invaded = invasion.linear, invasion.invaded
    refinement = 8 if linear.size <= SMALL else 1
    times, lengths = invaded.schedule.cells(refinement)
    cycle = select_points(invaded.through_cycle(refinement), 0)
    result = np.zeros((linear.size, linear.size))
    for index, share in enumerate(lengths / lengths.sum()):
        now = {name: _at_time(value, index) for name, value in cycle.items()}
        part = linear.values(matrix, now | {TIME: times[index : index + 1]}, 1)[0]
        result += np.multiply(part, share, out=part)
    return result


def _at_time(value: Any, index: int) -> Any:
    varies = math.prod(value.batch if isinstance(value, Cells) else value.shape) > 1
    return value[index : index + 1] if varies else value


def _groups(linear: Linearisation) -> dict[str, Groups]:
    layout, names = linear.system.layout, [x.name for x in linear.infected]
    found = {}
    for stratum in dict.fromkeys(dim for name in names for dim in layout.strata(name)):
        levels = layout.labels[stratum]
        apart = [name for name in names if stratum not in layout.dims(name)]
        places: dict[str, Any] = dict.fromkeys(names, Cells(np.arange(len(levels)), (stratum,)))
        places |= {name: len(levels) + index for index, name in enumerate(apart)}
        labels = (*levels, *(f"{name} (no {stratum})" for name in apart))
        found[stratum] = Groups(labels, layout.pack(places, names).astype(np.intp))
    return found


def _entry_cells(linear: Linearisation, infections: Floats) -> Mask:
    """The stages in which new cases begin, in every level: a case may be brought to any."""
    layout, names = linear.system.layout, [x.name for x in linear.infected]
    entered = layout.unpack(infections.any(axis=1), names)
    for name, value in entered.items():
        if isinstance(value, Cells):
            strata = tuple(i for i, dim in enumerate(value.dims) if is_stratum(dim))
            stages = tuple(dim for dim in value.dims if not is_stratum(dim))
            entered[name] = Cells(value.data.any(axis=strata), stages)
    return layout.pack(entered, names).astype(bool)
