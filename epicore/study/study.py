"""A checked study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epicore.arrays import Floats, Indices, Points
from epicore.model.model import Model
from epicore.reading.tree import evaluate
from epicore.reading.yaml_writer import yaml_text
from epicore.study.design import Design
from epicore.study.schema import StudySpec

POINTS_FILE = "points.csv"
MOST_INLINE_CELLS = 2_000
SIMULATED_OUTPUTS = ("p_extinct", "p_fadeout", "time_average", "final_mean")


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Made by `load_study`. Only `name` is public."""

    name: str
    source: Path
    spec: StudySpec
    model: Model  # with the study's parameters, starts and definitions in place
    design: Design

    def __repr__(self) -> str:
        sizes = dict(zip(self.design.dims, self.design.shape, strict=True))
        return f"<Study {self.name!r}: {self.model.name}, {sizes or 'one point'}>"

    @property
    def along(self) -> str | None:
        """The axis on which boundaries are found."""
        if self.design.kind != "sweep" or not self.design.axes:
            return None
        return self.spec.boundary.along or self.design.dims[-1]

    @property
    def line_length(self) -> int:
        return len(self.design.axis(self.along).values) if self.along else 1

    @property
    def needs_ensembles(self) -> bool:
        wanted = self.spec.sensitivity
        return not wanted or any(o.partition(".")[0] in SIMULATED_OUTPUTS for o in wanted.outputs)

    @property
    def checks_step(self) -> bool:
        return self.needs_ensembles and self.spec.simulation.step_check

    @property
    def needs_growth(self) -> bool:
        return not self.spec.sensitivity or "growth_rate" in self.spec.sensitivity.outputs

    def points(self, indices: Sequence[int] | Indices) -> dict[str, Floats]:
        """Every parameter and starting value at the numbered points."""
        return self.points_at(self.design.coordinates(indices), len(indices))

    def points_at(self, changes: Mapping[str, ArrayLike], size: int = 1) -> dict[str, Floats]:
        """Points that differ from the base point in some axes, parameters or starting values."""
        return {n: np.full(size, v, dtype=float) for n, v in self.values_at(changes).items()}

    def values_at(self, changes: Mapping[str, ArrayLike]) -> dict[str, Any]:
        """As `points_at`, but what is the same at every point stays one number."""
        given: dict[str, Any] = {n: p.value for n, p in self.model.spec.parameters.items()}
        sets = {axis.name: axis.sets for axis in self.design.axes}
        for name, values in changes.items():
            given |= dict.fromkeys(sets.get(name, (name,)), values)
        for name, start in self.model.starts.items():
            if name not in given:
                given[name] = evaluate(start, given)
        return given

    def corner_points(self) -> dict[str, Floats]:
        return self.points(self.design.corners())

    def result_name(self, name: str) -> str:
        """Of a result that gives way to an axis or criterion of the same name."""
        taken = name in self.model.criteria or any(axis.name == name for axis in self.design.axes)
        return self.result_name(f"{name}_") if taken else name

    def shown_name(self, name: str) -> str:
        """The name of an axis, or of what it sets: Q(0) for the start of the compartment Q."""
        return f"{name}(0)" if name in self.model.states else name

    def describe(self, points: Points, index: int = 0) -> str:
        """One point, in terms of the axes."""
        parts = [
            f"{self.shown_name(axis.name)} = {points[axis.sets[0]][index]:.6g}"
            for axis in self.design.axes
        ]
        return ", ".join(parts) or "the study's only point"

    @property
    def has_points_file(self) -> bool:
        """Whether the resolved study keeps its table beside it, YAML being slow to read."""
        cells = self.design.size * len(self.design.axes)
        return self.design.kind == "points" and cells > MOST_INLINE_CELLS

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The study with its model and every default written out."""
        applied = {"model", "parameters", "initial", "define", "points", "skip_columns"}
        data = self.spec.model_dump(exclude_none=True, exclude=applied)
        model = self.model.spec.model_dump(by_alias=True, exclude_defaults=True)
        if self.design.kind == "points":
            data["points"] = (
                POINTS_FILE
                if self.has_points_file
                else {axis.name: axis.values.tolist() for axis in self.design.axes}
            )
        return {key: value for key, value in data.items() if value} | {"model": model}

    @cached_property
    def resolved_text(self) -> str:
        return yaml_text(self.resolved)
