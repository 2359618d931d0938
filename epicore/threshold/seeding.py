"""Undoing the seeding: the starting infected go back to where infection takes them from."""

from functools import cache

import numpy as np

from epicore.arrays import Floats, Points, count_points
from epicore.model.symbolic import Expr, value_of
from epicore.reading.tree import TIME
from epicore.threshold.carriers import Infection
from epicore.threshold.flows import Movement

JUST_AFTER_THE_START = 1e-100  # so that `t > 0` is on


def unseeded(infection: Infection, points: Points) -> dict[str, Floats]:
    """The points with no infection at the start. A reservoir is just emptied."""
    result = dict(points)
    for carrier, shares in origins(infection, points).items():
        result[carrier] = np.zeros(count_points(points))
        for source, share in shares.items():
            result[source] = result[source] + share * points[carrier]
    return result


def origins(infection: Infection, points: Points) -> dict[str, dict[str, Floats]]:
    """For each carrier, the share of its members that each uninfected compartment supplies."""
    size, states = count_points(points), infection.model.compartments
    trace = np.asarray(1e-6 * (sum(points[name] for name in states) + 1e-200))
    healthy = {**points, **dict.fromkeys(map(str, infection.carriers), 0 * trace)}
    healthy[TIME] = np.full(size, JUST_AFTER_THE_START)
    seeded = healthy | dict.fromkeys(map(str, infection.carriers), trace)
    result = {}
    for carrier in infection.carriers:
        incidence: dict[str, Floats] = {}
        for part in _entries(infection, carrier):
            caused = np.fmax(value_of(part.rate, seeded) - value_of(part.rate, healthy), 0 * trace)
            incidence[str(part.source)] = incidence.get(str(part.source), 0) + caused
        total = sum(incidence.values())
        # With no incidence to go by, as when everyone starts infected, the first source takes all.
        known = (total > 0) & np.isfinite(total)
        result[carrier.name] = {
            name: np.where(known, amount / np.where(known, total, 1), float(index == 0))
            for index, (name, amount) in enumerate(incidence.items())
        }
    return result


@cache
def _entries(infection: Infection, carrier: Expr) -> list[Movement]:
    """The nearest movements upstream that start outside the infected."""
    stage, seen = {carrier}, {carrier}
    while stage:
        arriving = [part for part in infection.movements if part.target in stage and part.source]
        if entries := [part for part in arriving if part.source not in infection.carriers]:
            return sorted(entries, key=lambda part: not part.rate.has(*infection.carriers))
        stage = {part.source for part in arriving} - seen
        seen |= stage
    return []
