"""The program that steps a linearised model and averages its growth (Furstenberg-Khasminskii).

With u = x/|x|, Itô's formula gives ln|x| a drift q(u, y), whose long-run average is the growth
rate. For any function f of u and the background y, the drift Lf averages to zero. Such drifts are
summed too, as control variates: they cancel most of the sampling error and of the step bias.
"""

from functools import cache

import sympy

from epicore.model.equations import System
from epicore.model.symbolic import Expr, symbol
from epicore.simulation.assembler import Assembler, flushed
from epicore.simulation.program import Block, Program
from epicore.simulation.schemes import SCHEMES
from epicore.simulation.splitting import splitting_serves
from epicore.threshold.linearisation import Linearisation, Matrix

STEPS_A_SAMPLE = 4  # neighbouring steps say much the same, and a sample costs as much as a step
MOST_CONTROLS = 12


@cache
def growth_scheme(linear: Linearisation) -> str:
    return "splitting" if splitting_serves(linear.system) else "milstein"


@cache
def growth_program(linear: Linearisation) -> Program:
    """Its rows are the linearised system's states, the sum of q, then the sums of the controls."""
    scheme = growth_scheme(linear)
    states, count = linear.system.states, _count_controls(linear)
    sums = [symbol(f"#sum{index}") for index in range(1 + count)]
    assembler = Assembler([*states, *sums], len(linear.system.noise))
    assembler.stage(SCHEMES[scheme].step(linear.system, assembler))

    # Where x stays positive, |x| can be the infected total. Otherwise it is Euclidean.
    couplings = [a for i, row in enumerate(linear.drift) for j, a in enumerate(row) if i != j]
    positive = scheme == "splitting" and not any(
        a.free_symbols & linear.system.signed for a in couplings
    )
    direction, growth, controls = _direction(linear, assembler, euclidean=not positive)
    samples = [growth, *(_background_controls(linear.background) + controls)[:count]]
    updates = {total: total + assembler.let(new) for total, new in zip(sums, samples, strict=True)}
    updates |= {x: flushed(u) for x, u in zip(linear.infected, direction, strict=True)}
    # A switch must not fall between samples.
    period = 1 if linear.depends_on_time else STEPS_A_SAMPLE
    return assembler.program(Block((), ()), assembler.block(updates), period)


def _count_controls(linear: Linearisation) -> int:
    """None under time dependence: drifts average to zero only in a steady state."""
    available = len(_background_controls(linear.background)) + 2 * (len(linear.infected) - 1)
    return 0 if linear.depends_on_time else min(available, MOST_CONTROLS)


def _background_controls(background: System) -> list[Expr]:
    return log_drifts(background) + (
        list(background.drift.values()) if any(background.noise) else []
    )


def log_drifts(background: System) -> list[Expr]:
    """Of the positive states that have noise. They are the first controls."""
    controls = []
    for state, drift in background.drift.items():
        variance = sympy.Add(*((column.get(state, 0) / state) ** 2 for column in background.noise))
        if state not in background.signed and variance != 0:
            controls.append(drift / state - variance / 2)
    return controls


def _direction(
    linear: Linearisation, assembler: Assembler, euclidean: bool
) -> tuple[list[Expr], Expr, list[Expr]]:
    """u, q, and the drifts of u_i and u_i² for all but the last i, which adds nothing."""
    let, x = assembler.let, linear.infected

    def dot(left: list[Expr], right: list[Expr]) -> Expr:
        return let(sympy.Add(*(a * b for a, b in zip(left, right, strict=True))))

    def times_u(matrix: Matrix) -> list[Expr]:
        return [dot(row, u) for row in matrix]

    shrink = let(1 / (sympy.sqrt(sum(x_i**2 for x_i in x)) if euclidean else sum(x)))
    u = [let(x_i * shrink) for x_i in x]
    gradient = u if euclidean else [sympy.S.One] * len(x)
    a, bs = times_u(linear.drift), [times_u(matrix) for matrix in linear.noise]
    # d|x|/|x| = norm_drift dt + sum of kick dW, and du = ... dt + sum of turn dW.
    kicks = [dot(gradient, b) for b in bs]
    turns = [
        [let(b_i - u_i * kick) for b_i, u_i in zip(b, u, strict=True)]
        for b, kick in zip(bs, kicks, strict=True)
    ]
    curvature = sum(dot(turn, turn) for turn in turns) if euclidean else sympy.S.Zero
    norm_drift = let(dot(gradient, a) + curvature * sympy.S.Half)
    firsts, seconds = [], []
    for i, u_i in enumerate(u[:-1]):
        turn = [turn[i] for turn in turns]
        drift = let(a[i] - u_i * norm_drift - dot(kicks, turn))
        # Without positivity the sign of u is arbitrary, and only its square has a steady state.
        firsts.append(sympy.S.Zero if euclidean else drift)
        seconds.append(2 * u_i * drift + dot(turn, turn))
    return u, norm_drift - dot(kicks, kicks) / 2, firsts + seconds
