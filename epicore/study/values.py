"""Parameters within their limits, and starts and rates that are not negative, at every point."""

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from epicore.arrays import Floats, Mask
from epicore.model.model import Model
from epicore.model.names import is_faulty
from epicore.reading.document import Document, Key
from epicore.reading.tree import TIME, Tree, calls_in, evaluate, names_in
from epicore.study.read_design import axis_key
from epicore.study.study import Study

POINTS_AT_ONCE = 65_536
TIMES_CHECKED = 41

Values = Mapping[str, Any]  # each one number, or one a point


class _Wrong(NamedTuple):
    key: Key  # in the model
    names: list[str]  # that are involved, the likeliest culprit first
    point: int
    cause: str
    fix: str


def check_values(study: Study, document: Document, model_document: Document) -> None:
    design, reported = study.design, set()
    # What a name was meant to be is not known if its value in the study is faulty.
    sections = ("parameters", "initial", "define", "sweep")
    unsure = {str(key[1]) for key in document.faulty if len(key) > 1 and key[0] in sections}
    for first in range(0, design.size, POINTS_AT_ONCE):
        coordinates = design.coordinates(range(first, min(first + POINTS_AT_ONCE, design.size)))
        for wrong in _wrong_values(study, study.values_at(coordinates), unsure):
            if wrong.key not in reported:
                reported.add(wrong.key)
                _blame(study, document, model_document, wrong._replace(point=first + wrong.point))
    if reported:
        return  # the details would repeat them
    for name, detail in study.spec.details.items():
        for start in ({}, *detail.other_starts) if document.is_sound("details", name) else ():
            for wrong in _wrong_values(study, study.values_at({**detail.at, **start}), unsure):
                document.fault(("details", name), wrong.cause, wrong.fix)


def _blame(study: Study, document: Document, model_document: Document, wrong: _Wrong) -> None:
    """Point at the likeliest value that the study sets, or else at the model's own line."""
    axes = {name: axis for axis in study.design.axes for name in axis.sets}
    cause = wrong.cause
    if set(axes) & set(wrong.names):
        cause += f", at {study.describe(study.points([wrong.point]))}"
    for name in wrong.names:
        if name in axes:
            document.fault(axis_key(study.design, axes[name]), cause, wrong.fix, row=wrong.point)
            return
        for section in ("parameters", "initial"):
            if name in document.keys(section):
                document.fault((section, name), cause, wrong.fix)
                return
    model_document.fault(wrong.key, cause, wrong.fix)


def _wrong_values(study: Study, values: Values, unsure: set[str]) -> Iterator[_Wrong]:
    """A wrong value is reported once, and not again in what is computed from it."""
    faulty = set(unsure)
    yield from _wrong_parameters(study.model, values, faulty)
    yield from _wrong_starts(study.model, values, faulty)
    yield from _wrong_rates(study, values, faulty)


def _wrong_parameters(model: Model, values: Values, faulty: set[str]) -> Iterator[_Wrong]:
    for name, parameter in model.spec.parameters.items():
        low = -np.inf if parameter.min is None else parameter.min
        high = np.inf if parameter.max is None else parameter.max
        point = _first((values[name] < low) | (values[name] > high))
        if point is not None and name not in faulty:
            faulty.add(name)
            value = _at(values[name], point)
            side = f"at least {low:g}" if value < low else f"at most {high:g}"
            cause = f"{name} is {'negative' if value < 0 <= low else 'out of range'} ({value:g})"
            yield _Wrong(("parameters", name), [name], point, cause, f"Make it {side}.")


def _wrong_starts(model: Model, values: Values, faulty: set[str]) -> Iterator[_Wrong]:
    for name, start in model.starts.items():
        names = [name, *names_in(start)]
        if is_faulty(start) or faulty.intersection(names):
            faulty.add(name)
        elif (point := _first(_is_wrong(values[name], name in model.signed))) is not None:
            faulty.add(name)
            key = ("compartments" if name in model.compartments else "processes", name)
            cause = f"{name} starts at {_at(values[name], point):g}"
            yield _Wrong(key, names, point, cause, "Start it at zero or above.")


def _wrong_rates(study: Study, values: Values, faulty: set[str]) -> Iterator[_Wrong]:
    model, t_end = study.model, study.spec.simulation.t_end
    # An empty compartment would hide the sign of the flows out of it.
    state = {name: values[name] for name in model.compartments}
    trace = 1e-9 * reduce(np.fmax, map(np.abs, state.values()))
    state = {n: np.where(v == 0, trace, v) if np.any(v == 0) else v for n, v in state.items()}
    shrunken = {**values, **{name: 1e-9 * value for name, value in state.items()}}
    state = {**values, **state}
    for key, what, tree, signed in _rates(model):
        names = names_in(tree)
        if faulty.intersection(names) or is_faulty(tree):
            continue
        for time in np.linspace(0, t_end, TIMES_CHECKED if TIME in names else 1):
            rate = evaluate(tree, state | {TIME: time} if TIME in names else state)
            wrong = _is_wrong(rate, signed)
            if side := _right_hand_side(model, key):
                # A net rate may be negative, so long as it cannot take its compartment below zero.
                emptied = evaluate(tree, state | {TIME: time, side: 0.0})
                mistaken = reduce(np.logical_or, [np.less(values.get(n, 0), 0) for n in names])
                wrong = wrong & (_is_wrong(emptied, False) | mistaken | ~np.isfinite(rate))
            if not study.needs_ensembles:  # no path leaves the start, so it alone is no fault
                wrong = wrong & _is_wrong(evaluate(tree, shrunken | {TIME: time}), signed)
            if (point := _first(wrong)) is not None:
                used = {name: _at(values[name], point) for name in names if name != TIME}
                problem = "negative" if np.isfinite(_at(rate, point)) else "not finite"
                shown = ", ".join(f"{name} = {value:g}" for name, value in used.items())
                when = f"at t = {time:g} with the starting state" if time else "at the start"
                cause = f"{what} is {problem} {when} ({shown or 'a constant'})"
                fix = "Correct these values, or the expression."
                yield _Wrong(key, _suspects(used, values, rate), point, cause, fix)
                break


def _right_hand_side(model: Model, key: Key) -> str | None:
    """The compartment of a flow that has no source and subtracts terms, as dI/dt does."""
    if key[0] != "flows" or (flow := model.flows[int(key[1])]).source:
        return None
    subtracts = calls_in(flow.rate, "neg") or "-" in model.spec.flows[int(key[1])].rate  # type: ignore[union-attr]
    return flow.target if subtracts and flow.target in names_in(flow.rate) else None


def _suspects(used: dict[str, float], values: Values, rate: Floats) -> list[str]:
    """The values that may be to blame for a wrong rate; none if its expression is likelier."""
    negative = [name for name, value in used.items() if value < 0]
    zero = [name for name, value in used.items() if value == 0 and not np.isfinite(rate).all()]
    varying = [name for name in used if np.ndim(values[name])]
    return negative or zero or ([] if np.all(rate < 0) else varying)


def _rates(model: Model) -> Iterator[tuple[Key, str, Tree, bool]]:
    """Each expression's key, a name for it, its tree, and whether it may be negative."""
    for index, flow in enumerate(model.flows):
        process = next((n for n in (flow.source, flow.target) if n in model.processes), None)
        ends = [f"{word} {n}" for word, n in (("from", flow.source), ("to", flow.target)) if n]
        if process is None:
            signed = any(name in model.signed for name in names_in(flow.rate))
            yield ("flows", index, "rate"), f"the flow {' '.join(ends)}", flow.rate, signed
        else:
            key = ("processes", process)
            yield key, f"the drift of {process}", flow.rate, process in model.signed
    keys = [("noise", name) for name in model.spec.noise] + [
        ("processes", p) for p in model.processes
    ]
    for key, motion in zip(keys, model.noise, strict=True):
        for name, tree in motion.items():
            yield key, f"the noise in {name}", tree, True


def _is_wrong(values: Floats, signed: bool) -> Mask:
    return ~np.isfinite(values) | (np.less(values, 0) & (not signed))


def _first(wrong: Mask) -> int | None:
    return int(np.argmax(wrong)) if np.any(wrong) else None


def _at(values: Floats, point: int) -> float:
    return float(values[point] if np.ndim(values) else values)
