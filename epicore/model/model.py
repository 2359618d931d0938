"""A checked model, with every definition expanded."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from epicore.arrays import Points
from epicore.cells import Dims, total
from epicore.model.layout import Layout
from epicore.model.schema import Described, ModelSpec
from epicore.reading.structure import LookUp
from epicore.reading.tree import Tree, names_in


class Flow(NamedTuple):
    source: str | None
    target: str | None
    rate: Tree
    infection: bool = False
    over: Dims = ()  # the rate is for each of these cells; an end without some of them sums them
    written: int | None = None  # its number in the file; a process's flows have none
    marked: bool | None = None  # whether it is an infection, where that is not left to the rule


class Criterion(NamedTuple):
    value: Tree
    condition: Tree
    claim: str


class Bound(NamedTuple):
    quantity: Tree
    at_most: Tree
    condition: Tree


@dataclass(frozen=True, eq=False)
class Model:
    """dX = (flows in - flows out) dt + noise dW, for compartments and processes alike."""

    spec: ModelSpec  # as written, but with its tables in place of their files
    starts: dict[str, Tree]  # ordered so that each comes after those it uses
    flows: tuple[Flow, ...]
    noise: tuple[dict[str, Tree], ...]  # one entry a Brownian motion
    outputs: dict[str, Tree]
    criteria: dict[str, Criterion]
    bounds: dict[str, Bound]
    period: Tree | None
    parameters: dict[str, Tree]  # their defaults, ordered like `starts`
    layout: Layout
    series: dict[str, LookUp]
    table_forms: dict[str, str]  # how the file of a parameter or start was read

    @property
    def is_structured(self) -> bool:
        return bool(self.layout.labels)

    @cached_property
    def cells(self) -> int:
        return self.layout.count(*self.states)

    def totals(self, values: Points, names: Iterable[str]) -> Any:
        return sum(total(values[name]) for name in names)

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def compartments(self) -> tuple[str, ...]:
        return tuple(self.spec.compartments)

    @property
    def processes(self) -> tuple[str, ...]:
        return tuple(self.spec.processes)

    @property
    def states(self) -> tuple[str, ...]:
        return self.compartments + self.processes

    @property
    def infected(self) -> tuple[str, ...]:
        return tuple(self.spec.infected)

    @property
    def signed(self) -> tuple[str, ...]:
        """The states that may be negative."""
        return tuple(name for name, process in self.spec.processes.items() if process.kind == "ou")

    @property
    def equations(self) -> list[Tree]:
        """Every rate and noise coefficient."""
        coefficients = [tree for motion in self.noise for tree in motion.values()]
        return [flow.rate for flow in self.flows] + coefficients

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The parameters and starting values on which a path depends."""
        used = set(names_in(*self.equations))
        return (*sorted(used & set(self.spec.parameters)), *self.states)

    @cached_property
    def dynamics(self) -> str:
        """Text that differs between two models whenever their paths may."""
        flows = [flow[:5] for flow in self.flows]
        structure = (self.layout.labels, self.layout.declared)
        return repr((self.states, self.infected, self.signed, flows, self.noise, structure))

    def described(self, name: str) -> Described:
        """The description and unit of a parameter, state or output."""
        spec = self.spec
        every = {**spec.outputs, **spec.parameters, **spec.compartments, **spec.processes}
        return every[name.partition(".")[0]]

    def __eq__(self, other: object) -> bool:
        """Studies that differ only in their settings share what is derived from their model."""
        return isinstance(other, Model) and self.spec == other.spec

    def __hash__(self) -> int:
        return hash(self.dynamics)
