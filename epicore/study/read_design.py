"""Building a study's points from its `sweep`, `points` or `sensitivity`."""

import math
import warnings
from pathlib import Path

import numpy as np

from epicore.arrays import Floats
from epicore.errors import BadValue, InputError, shorten, suggest
from epicore.model.model import Model
from epicore.reading import limits
from epicore.reading.document import Document, Key
from epicore.reading.schema import read_number
from epicore.reading.table import read_table
from epicore.reading.text import beside
from epicore.reading.tokens import CELL
from epicore.storage.variables import RESERVED_NAMES, cell_variable, criterion_variables
from epicore.study.design import Axis, Design
from epicore.study.schema import AxisSpec, SensitivitySpec, StudySpec

DESIGN_KEYS = ("sweep", "points", "sensitivity")
_ONE_POINT = Design("sweep", ())


def read_design(
    document: Document,
    spec: StudySpec,
    folder: Path,
    settable: list[str] | None,
    model: Model | None,
) -> Design:
    """The design without its faulty axes. `settable` is None if the model could not be read."""
    given = [key for key in DESIGN_KEYS if document.data.get(key)]
    for key in given[1:]:
        document.fault((key,), f"the study already has `{given[0]}`", "Keep one of them.")
    if spec.skip_columns and not isinstance(spec.points, str) and document.is_sound("points"):
        fix = "Remove it, or name a file under `points`."
        document.fault(("skip_columns",), "there is no table file to skip columns of", fix)
    reader = _AxisReader(document, settable, model)
    if spec.sensitivity:
        return reader.sensitivity(spec.sensitivity, spec.simulation.seed)
    if spec.points is not None:
        return reader.table(spec, folder)
    return reader.sweep(spec.sweep)


def axis_key(design: Design, axis: Axis) -> Key:
    section = ("sensitivity", "ranges") if design.kind == "sensitivity" else (design.kind,)
    return (*section, axis.name)


class _AxisReader:
    def __init__(self, document: Document, settable: list[str] | None, model: Model | None) -> None:
        self.document, self.settable = document, settable
        self.set_by: dict[str, str] = {}
        self.commented_rows: tuple[int, ...] = ()
        criteria = model.criteria if model else ()
        self.reserved = {*RESERVED_NAMES, *(v for c in criteria for v in criterion_variables(c))}
        if model and model.is_structured:
            kinds = ("final", "final_mean", "time_average")
            self.reserved |= {cell_variable(x, kind) for x in model.compartments for kind in kinds}
            self.reserved |= {*model.spec.strata}

    def targets(self, key: Key, sets: list[str] | None) -> tuple[str, ...]:
        """What the axis at `key` sets; nothing if that is faulty."""
        name, faults = str(key[-1]), len(self.document.faults)
        if name in self.reserved or not CELL.fullmatch(name):
            cause = "a result has this name" if name in self.reserved else "this cannot be a name"
            fix = "Name it with other letters, digits and _, and say what it sets under `sets`."
            if key[0] == "points":
                fix = "Rename it in the model and in the table."
            self.document.fault(key, cause, fix)
        elif sets and name in (self.settable or []) and name not in sets:
            fix = "Add it to `sets`, or give the axis another name."
            self.document.fault(key, f"this is named after '{name}' but does not set it", fix)
        for index, target in enumerate(sets or [name]):
            place = (*key, "sets", index) if sets else key
            if self.settable is not None and target not in self.settable:
                cause = f"the model has no parameter or compartment '{shorten(target)}'"
                self.document.fault(place, cause, suggest(target, self.settable))
            elif target in self.set_by:
                cause = f"'{target}' is already set by '{self.set_by[target]}'"
                self.document.fault(place, cause, "Set it in one place.")
            self.set_by.setdefault(target, name)
        return tuple(sets or [name]) if len(self.document.faults) == faults else ()

    def sweep(self, specs: dict[str, AxisSpec]) -> Design:
        names = self.document.keys("sweep")
        size = math.prod(len(spec.values or ()) or spec.num or 1 for spec in specs.values())
        if not (
            self.document.within_limit(("sweep",), len(names), limits.AXES, "axes")
            and self.document.within_limit(("sweep",), size, limits.POINTS, "points")
        ):
            return _ONE_POINT
        axes = [self.sweep_axis(name, specs.get(name)) for name in names]
        return Design("sweep", tuple(axis for axis in axes if axis))

    def sweep_axis(self, name: str, spec: AxisSpec | None) -> Axis | None:
        key = ("sweep", name)
        sound = self.document.is_sound(*key)
        if self.document.keys(*key) and not self.document.is_sound(*key, "sets"):
            return None
        sets = self.targets(key, spec.sets if spec else None)
        if spec is None or not sound:
            return None
        try:
            values = _sweep_values(spec)
        except BadValue as error:
            self.document.fault(key, error.cause, error.fix)
            return None
        return Axis(name, sets, values, spec.scale == "log") if sets else None

    def table(self, spec: StudySpec, folder: Path) -> Design:
        if not (self.document.is_sound("points") and self.document.is_sound("skip_columns")):
            return _ONE_POINT
        if isinstance(spec.points, str) and spec.points.strip():
            columns = self.file_columns(beside(folder, spec.points), spec.skip_columns, spec.sheet)
        else:
            columns = self.written_columns(spec.points)
        axes = [Axis(n, self.targets(("points", n), None), values) for n, values in columns.items()]
        axes = [axis for axis in axes if axis.sets and self.document.is_sound("points", axis.name)]
        return Design("points", tuple(axes), self.commented_rows) if axes else _ONE_POINT

    def file_columns(self, path: Path, skipped: list[str], sheet: str | None) -> dict[str, Floats]:
        try:
            table = read_table(path, self.settable or [], skipped, sheet)
        except InputError as error:
            self.document.faults += error.faults
            return {}
        for name in table.columns:
            self.document.places["points", name] = (str(path), table.header_line)
        self.document.row_lines = table.lines
        self.commented_rows = tuple(table.commented_rows)
        return table.columns

    def written_columns(self, points: object) -> dict[str, Floats]:
        columns = points if isinstance(points, dict) else {}
        lengths = {len(column) if isinstance(column, list) else 0 for column in columns.values()}
        if len(lengths) != 1 or 0 in lengths:
            self.document.fault(
                ("points",),
                "the columns differ in length" if len(lengths - {0}) > 1 else "this is not a table",
                "Give a path to a CSV file, or columns of equal length: {beta: [1, 2], k: [0, 3]}.",
            )
            return {}
        return {
            name: np.array([self.cell(("points", name, i), cell) for i, cell in enumerate(column)])
            for name, column in columns.items()
        }

    def cell(self, key: Key, written: object) -> float:
        try:
            return read_number(written)
        except BadValue as error:
            self.document.fault(key, error.cause, error.fix)
            return math.nan

    def sensitivity(self, spec: SensitivitySpec, seed: int) -> Design:
        usable = {}
        for name, bounds in spec.ranges.items():
            key = ("sensitivity", "ranges", name)
            if not self.document.is_sound(*key):
                continue
            sets = self.targets(key, bounds.sets)
            if not bounds.low < bounds.high:
                self.document.fault(key, "the range is empty", "Give the lower end first.")
            elif bounds.scale == "log" and bounds.low <= 0:
                self.document.fault(key, "a log range must stay above zero", "Raise its lower end.")
            elif not math.isfinite(_width(bounds.low, bounds.high, bounds.scale)):
                self.document.fault(key, "the range is too wide to compute with", "Narrow it.")
            elif sets:
                usable[name] = sets
        if spec.samples * (len(usable) + 2) > limits.POINTS:
            cause = f"this makes over {limits.POINTS:,} points"
            self.document.fault(("sensitivity", "samples"), cause, "Use fewer samples.")
            return _ONE_POINT
        if not usable:
            return _ONE_POINT
        axes, units = [], _saltelli(len(usable), spec.samples, seed)
        for (name, sets), unit in zip(usable.items(), units, strict=True):
            bounds = spec.ranges[name]
            low, high, log = bounds.low, bounds.high, bounds.scale == "log"
            values = low * (high / low) ** unit if log else low + (high - low) * unit
            axes.append(Axis(name, sets, values, log))
        return Design("sensitivity", tuple(axes))


def unit_problem(ranges: int) -> dict[str, object]:
    """SALib's description of the unit cube."""
    names = [f"x{index}" for index in range(ranges)]
    return {"num_vars": ranges, "names": names, "bounds": [[0.0, 1.0]] * ranges}


def _saltelli(ranges: int, samples: int, seed: int) -> Floats:
    """[range, point] in the unit cube."""
    from SALib.sample import sobol

    with warnings.catch_warnings(action="ignore"):  # any number of samples is valid, if less even
        return sobol.sample(unit_problem(ranges), samples, calc_second_order=False, seed=seed).T


def _width(low: float, high: float, scale: str) -> float:
    return high / low if scale == "log" else high - low


def _sweep_values(spec: AxisSpec) -> Floats:
    start, stop, num = spec.start, spec.stop, spec.num
    if spec.values and start is stop is num is None:
        values = np.array(spec.values)
    elif spec.values or start is None or stop is None or num is None:
        raise BadValue(
            "this gives no single list of values", "Give `values`, or `start`, `stop` and `num`."
        )
    elif num == 1 and start != stop:
        raise BadValue("one value cannot reach from start to stop", "Raise `num`, or use `values`.")
    elif spec.scale == "log" and min(start, stop) <= 0:
        values = np.array([min(start, stop)])
    elif not math.isfinite(stop - start):
        raise BadValue("the range is too wide to compute with", "Narrow it.")
    else:
        spaced = (np.geomspace if spec.scale == "log" else np.linspace)(start, stop, num)
        # 0.3 and not 0.30000000000000004: values can be looked up, and survive a longer axis.
        inner = spaced[1:-1].tolist()
        if spec.scale == "linear":
            inner = [0.0 if abs(v) < 1e-14 * abs(stop - start) else v for v in inner]
        values = np.array([start, *(float(f"{value:.12g}") for value in inner), stop][:num])
    if spec.scale == "log" and values.min() <= 0:
        raise BadValue(
            "a log axis must stay above zero", "Raise its lowest value, or remove `scale`."
        )
    distinct, counts = np.unique(values, return_counts=True)
    if counts.max() > 1:
        raise BadValue(f"the value {distinct[counts.argmax()]:g} appears twice", "Give each once.")
    return values
