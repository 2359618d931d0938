"""A checked model, with every definition expanded."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from epicore.model.schema import Described, ModelSpec
from epicore.reading.tree import Tree, names_in


class Flow(NamedTuple):
    source: str | None
    target: str | None
    rate: Tree
    infection: bool = False


class Criterion(NamedTuple):
    value: Tree
    condition: Tree
    claim: str


class Bound(NamedTuple):
    quantity: Tree
    at_most: Tree
    condition: Tree


@dataclass(frozen=True)
class Model:
    """dX = (flows in - flows out) dt + noise dW, for compartments and processes alike."""

    spec: ModelSpec  # as written, for showing and saving
    starts: dict[str, Tree]  # ordered so that each comes after those it uses
    flows: tuple[Flow, ...]
    noise: tuple[dict[str, Tree], ...]  # one entry a Brownian motion
    outputs: dict[str, Tree]
    criteria: dict[str, Criterion]
    bounds: dict[str, Bound]
    period: Tree | None = None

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
        return repr((self.states, self.infected, self.signed, self.flows, self.noise))

    def described(self, name: str) -> Described:
        """The description and unit of a parameter, state or output."""
        spec = self.spec
        return {**spec.outputs, **spec.parameters, **spec.compartments, **spec.processes}[name]

    def __hash__(self) -> int:
        return hash(self.dynamics)
