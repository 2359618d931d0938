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
    trace = 1e-9 * (sum(points[name] for name in states) + 1e-200)
    # With a trace in every compartment, an empty source still counts if it is the only one.
    values = {**points, **{name: points[name] + trace for name in states}}
    values |= {x.name: np.asarray(trace) for x in infection.carriers}
    values[TIME] = np.array(JUST_AFTER_THE_START)
    result = {}
    for carrier in infection.carriers:
        flux: dict[str, Floats] = {}
        for part in _entries(infection, carrier):
            name = str(part.source)
            flux[name] = flux.get(name, 0) + np.fmax(value_of(part.rate, values), np.zeros(size))
        total = sum(flux.values())
        with np.errstate(invalid="ignore"):
            result[carrier.name] = {
                name: np.where((total > 0) & np.isfinite(total), amount / total, 1 / len(flux))
                for name, amount in flux.items()
            }
    return result


@cache
def _entries(infection: Infection, carrier: Expr) -> list[Movement]:
    """The nearest movements upstream that start outside the infected."""
    stage, seen = {carrier}, {carrier}
    while stage:
        arriving = [part for part in infection.movements if part.target in stage and part.source]
        if entries := [part for part in arriving if part.source not in infection.carriers]:
            return entries
        stage = {part.source for part in arriving} - seen
        seen |= stage
    return []
