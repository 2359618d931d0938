"""The names by which a study may set single cells."""

from collections.abc import Iterable
from itertools import combinations, permutations, product

from epicore.model.layout import as_written
from epicore.model.model import Model


def cell_names(model: Model, names: Iterable[str]) -> list[str]:
    """Such as q.senior, I.senior.north or C.child.adult. A matrix's row comes before its column."""
    layout, found = model.layout, dict[str, None]()
    for name in names:
        strata = layout.strata(name)
        for count in range(1, len(strata) + 1):
            square = any(dim.endswith("'") for dim in strata)
            for dims in (combinations if square else permutations)(strata, count):
                labels = [layout.labels[dim.rstrip("'")] for dim in dims]
                for levels in product(*([as_written(x) for x in own] for own in labels)):
                    found[".".join((name, *levels))] = None
    return list(found)
