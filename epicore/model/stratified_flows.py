"""Flows between cells: ageing, movement and Erlang stages, as plain flows with masks."""

from collections.abc import Iterator

import numpy as np

from epicore.cells import primed, union
from epicore.errors import BadValue, suggest
from epicore.model.layout import MOTION_MARK, Layout, stage_dim
from epicore.model.lowering import Lowering
from epicore.model.model import Flow
from epicore.reading.tree import Call, Tree, call, names_in


class CellFlows:
    def __init__(self, lowering: Lowering) -> None:
        self.lowering, self.layout = lowering, lowering.layout

    def stages(self, name: str | None) -> str | None:
        return dim if name and (dim := stage_dim(name)) in self.layout.labels else None

    def flows(self, flow: Flow, staged: bool, along: str | None, by: Tree | None) -> Iterator[Flow]:
        layout, source, target = self.layout, flow.source, flow.target
        ends = [layout.dims(name) for name in (source, target) if name]
        self.lowering.check_within(flow.rate, union(*ends), "either end of the flow")
        rate = self.by_stage(flow.rate, source)
        if staged and source and (dim := self.stages(source)):
            rate = call("mul", float(len(layout.labels[dim])), rate)
            yield from self.moves(flow._replace(target=source, rate=rate), dim, None)
            rate = call("mul", rate, layout.level(dim, -1))
        if along:
            yield from self.moves(flow._replace(rate=rate), along, by)
            return
        if dim := self.stages(target):
            rate = call("mul", rate, layout.level(dim, 0))
        yield flow._replace(rate=rate, over=union(*ends))

    def moves(self, flow: Flow, dim: str, by: Tree | None) -> Iterator[Flow]:
        """What leaves each level, and what arrives at each."""
        layout, source, target = self.layout, flow.source, flow.target
        if not (source and target):
            raise BadValue("`along` needs both `from` and `to`", "Give both; they may be the same.")
        if dim not in layout.dims(source) or layout.strata(source) != layout.strata(target):
            cause = f"to move along {dim}, {source} and {target} need it among the same strata"
            raise BadValue(
                cause,
                suggest(dim, layout.strata(source))
                if source == target
                else "Give them the same `over`.",
            )
        size = len(layout.labels[dim])
        if by is None:
            by = layout.matrix("next", dim, np.eye(size, k=1))
        elif primed(dim) not in layout.dims_in(by):
            raise BadValue(
                f"`by` is not a matrix over {dim} twice", f"Give it `over: [{dim}, {dim}]`."
            )
        else:
            self.lowering.check_within(by, (*layout.dims(source), primed(dim)), source)
            if source == target:  # staying put is no movement, whatever the diagonal holds
                by = call("mul", by, layout.matrix("apart", dim, 1 - np.eye(size)))
        leaving = call("mul", flow.rate, self.lowering.dot(by, 1.0, dim))
        arriving = self.lowering.dot(self.lowering.transposed(by, dim), flow.rate, dim)
        if source != target:
            arriving = layout.summed(arriving, filter(None, [self.stages(source)]))
            if first := self.stages(target):
                arriving = call("mul", arriving, layout.level(first, 0))
        marked = flow.infection and source != target
        yield flow._replace(target=None, rate=leaving, over=layout.dims(source), marked=False)
        yield flow._replace(source=None, rate=arriving, over=layout.dims(target), marked=marked)

    def by_stage(self, rate: Tree, source: str | None) -> Tree:
        """A flow out of a compartment, shared among its stages by their sizes."""
        if not (source and self.stages(source)):
            return rate
        whole = self.lowering.total_of_stages(source)
        per_head = call("where", call("less", 0.0, whole), call("div", rate, whole), 0.0)
        return _with_factor_replaced(rate, whole, source) or call("mul", source, per_head)

    def noise(self, coefficient: Tree, name: str, per: list[str]) -> Tree:
        self.lowering.check_within(coefficient, self.layout.dims(name), name)
        if dim := self.stages(name):
            whole = self.lowering.total_of_stages(name)
            coefficient = _with_factor_replaced(coefficient, whole, name) or (
                self.by_stage(coefficient, name)
                if names_in(coefficient).count(name) and not _is_quotient(coefficient, name)
                else call("mul", coefficient, self.layout.level(dim, 0))
            )
        for stratum in per:
            if stratum not in self.layout.strata(name):
                cause = f"this motion is per {stratum}, but {name} is not over it"
                raise BadValue(cause, suggest(stratum, self.layout.strata(name)))
            coefficient = call("mul", coefficient, motion_mark(self.layout, stratum))
        return coefficient


def motion_mark(layout: Layout, stratum: str) -> str:
    """A factor of 1 that marks a motion as one for each level, wherever its coefficients go."""
    return layout.constant(MOTION_MARK + stratum, np.ones(len(layout.labels[stratum])), (stratum,))


def _with_factor_replaced(tree: Tree, factor: Tree, by: Tree) -> Tree | None:
    """None unless each term has that factor."""
    if tree == factor:
        return by
    if not isinstance(tree, Call):
        return None
    parts = [_with_factor_replaced(arg, factor, by) for arg in tree.args]
    if tree.function in ("add", "neg"):
        return None if None in parts else Call(tree.function, tuple(parts))  # type: ignore[arg-type]
    for index in range({"mul": len(parts), "div": 1}.get(tree.function, 0)):
        if part := parts[index]:
            return Call(tree.function, (*tree.args[:index], part, *tree.args[index + 1 :]))
    return None


def _is_quotient(tree: Tree, name: str) -> bool:
    """Whether the name stands only in denominators, as E does in the N of S*I/N."""
    if not isinstance(tree, Call):
        return tree != name
    return all(
        _is_quotient(arg, name) for arg in tree.args[: 1 if tree.function == "div" else None]
    )
