"""Faults that show only when the parts of a study are put together."""

from collections.abc import Iterator, Mapping

import numpy as np

from epicore.arrays import Floats, Mask
from epicore.errors import BadValue, suggest
from epicore.model.model import Model
from epicore.reading import limits
from epicore.reading.document import Document, Key
from epicore.reading.expression import NAME
from epicore.reading.tree import TIME, Tree, evaluate, names_in
from epicore.study.design import Design
from epicore.study.read_design import axis_key
from epicore.study.schema import StudySpec
from epicore.study.study import SIMULATED_OUTPUTS, Study

POINTS_AT_ONCE = 65_536
TIMES_CHECKED = 41


def check_settings(
    document: Document, spec: StudySpec, design: Design, model: Model | None
) -> None:
    axes = document.keys("sweep")
    if (along := spec.boundary.along) and along not in axes:
        document.fault(("boundary", "along"), f"there is no axis '{along}'", suggest(along, axes))
    for level in spec.record.quantiles:
        if not 0 <= level <= 1 or spec.record.quantiles.count(level) > 1:
            fix = "Give different levels from 0 to 1, such as [0.05, 0.5, 0.95]."
            document.fault(("record", "quantiles"), f"{level:g} is out of range or repeated", fix)
    _check_work(document, spec, design, len(model.states) if model else 1)
    if model is None:
        return
    settable = [*(axis.name for axis in design.axes), *axes, *model.spec.parameters, *model.states]
    _check_names(document, ("figures", "labels"), spec.figures.labels, settable)
    for name, detail in spec.details.items():
        if not NAME.fullmatch(name) or len(name) > 60:
            fix = "It goes into file names: use up to 60 letters, digits and _."
            document.fault(("details", name), "this cannot be a name", fix)
        _check_names(document, ("details", name, "at"), detail.at, settable)
        for index, start in enumerate(detail.other_starts):
            _check_names(
                document, ("details", name, "other_starts", index), start, list(model.states)
            )
    if spec.sensitivity:
        averages = [
            f"{kind}.{c}" for kind in ("time_average", "final_mean") for c in model.compartments
        ]
        valid = ["growth_rate", "R0", *SIMULATED_OUTPUTS, *averages, *model.criteria]
        for index, output in enumerate(spec.sensitivity.outputs):
            if output not in valid:
                key = ("sensitivity", "outputs", index)
                document.fault(key, f"'{output}' is not an output", suggest(output, valid))
    if spec.simulation.scheme == "splitting":
        from epicore.model.equations import system_of
        from epicore.simulation.splitting import check_splitting

        try:
            check_splitting(system_of(model))
        except BadValue as error:
            document.fault(("simulation", "scheme"), error.cause, error.fix)


def _check_names(
    document: Document, key: Key, given: Mapping[str, object], valid: list[str]
) -> None:
    for name in given:
        if name not in valid:
            document.fault((*key, name), f"'{name}' is not known here", suggest(name, valid))


def _check_work(document: Document, spec: StudySpec, design: Design, states: int) -> None:
    simulation, record, growth = spec.simulation, spec.record, spec.growth
    steps = simulation.t_end / simulation.dt
    if simulation.dt > simulation.t_end:
        document.fault(("simulation", "dt"), "the step is longer than t_end", "Shorten it.")
    recorded = simulation.paths * record.times * states if record.quantiles else 0
    recorded += min(record.trajectories, simulation.paths) * record.times * states
    growth_steps = (growth.t_end or simulation.t_end) / growth.dt if growth.dt else 0
    for key, amount, limit, what in (
        ((design.kind,), design.size, limits.POINTS, "points"),
        (("simulation", "dt"), steps, limits.STEPS, "steps"),
        (("growth", "dt"), growth_steps, limits.STEPS, "steps"),
        (
            ("simulation",),
            min(design.size, limits.POINTS) * simulation.paths * min(steps, limits.STEPS),
            limits.PATH_STEPS,
            "path-steps",
        ),
        (("record",), recorded, limits.RECORDED_VALUES, "recorded values a point"),
    ):
        if amount > limit:
            cause = f"this makes over {limit:,} {what}"
            document.fault(key, cause, "Check for a slip, or split it into several studies.")


def check_values(study: Study, document: Document, model_document: Document) -> None:
    """Parameters within their limits, and starts and rates that are not negative, everywhere."""
    if study.design.size > limits.POINTS:
        return
    reported: set[Key] = set()
    for first in range(0, study.design.size, POINTS_AT_ONCE):
        points = study.points(np.arange(first, min(first + POINTS_AT_ONCE, study.design.size)))
        for key, names, index, cause, fix in _wrong_values(study, points):
            if key in reported:
                continue
            reported.add(key)
            axes = [axis for axis in study.design.axes if set(axis.sets) & set(names)]
            if axes:
                cause += f", at {study.describe(points, index)}"
                document.fault(axis_key(study.design, axes[0]), cause, fix, row=first + index)
            else:
                # Blame a value that the study changed before the model's own line.
                section = {"parameters": study.spec.parameters, "initial": study.spec.initial}
                changed: list[Key] = [
                    (s, n) for s, given in section.items() for n in names if n in given
                ]
                (document if changed else model_document).fault((changed or [key])[0], cause, fix)
    if reported or document.faults:
        return
    for name, detail in study.spec.details.items():
        for start in ({}, *detail.other_starts):
            for *_, cause, fix in _wrong_values(study, study.points_at({**detail.at, **start})):
                document.fault(("details", name), cause, fix)


def _wrong_values(
    study: Study, points: dict[str, Floats]
) -> Iterator[tuple[Key, list[str], int, str, str]]:
    """For each fault: its key in the model, the names involved, a point, the cause and the fix."""
    model, faulty = study.model, set()
    for name, parameter in model.spec.parameters.items():
        low = -np.inf if parameter.min is None else parameter.min
        high = np.inf if parameter.max is None else parameter.max
        if (wrong := (points[name] < low) | (points[name] > high)).any():
            faulty.add(name)
            value = points[name][wrong.argmax()]
            side = f"at least {low:g}" if value < low else f"at most {high:g}"
            cause = f"{name} is {'negative' if value < 0 <= low else 'out of range'} ({value:g})"
            yield ("parameters", name), [name], int(wrong.argmax()), cause, f"Make it {side}."
    for name in model.states:
        if (wrong := _negative_or_undefined(points[name], name in model.signed)).any():
            faulty.add(name)
            key: Key = ("compartments" if name in model.compartments else "processes", name)
            cause = f"{name} starts at {points[name][wrong.argmax()]:g}"
            names = [name, *names_in(model.starts[name])]
            yield key, names, int(wrong.argmax()), cause, "Start it at zero or above."

    # An empty compartment would hide the sign of the flows out of it.
    largest = np.max([np.abs(points[name]) for name in model.compartments], axis=0)
    state = {n: np.where(points[n] == 0, 1e-9 * largest, points[n]) for n in model.compartments}
    for key, what, tree, signed in _rates(model):
        names = names_in(tree)
        if faulty & set(names):
            continue
        for time in np.linspace(
            0, study.spec.simulation.t_end, TIMES_CHECKED if TIME in names else 1
        ):
            values = np.broadcast_to(evaluate(tree, {**points, **state, TIME: time}), largest.shape)
            if (wrong := _negative_or_undefined(values, signed)).any():
                index = int(wrong.argmax())
                problem = "negative" if np.isfinite(values[index]) else "not finite"
                shown = ", ".join(f"{n} = {points[n][index]:g}" for n in names if n != TIME)
                when = f"at t = {time:g} with the starting state" if time else "at the start"
                cause = f"{what} is {problem} {when} ({shown or 'a constant'})"
                suspects = sorted(names, key=lambda n: n == TIME or points[n][index] > 0)
                yield key, suspects, index, cause, "Correct these values, or the expression."
                break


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


def _negative_or_undefined(values: Floats, signed: bool) -> Mask:
    return ~np.isfinite(values) | ((values < 0) & (not signed))
