"""Milstein for seiqr_saturated, written for other tools.

Each peer takes parameters as {name: [point]}, normals as [step, motion, path] and the step, and
returns final states as [point, path, compartment]. None keeps statistics or checks its paths.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import lineax
import numba
import numpy as np

from epicore.arrays import Floats, Points, aligned_zeros

jax.config.update("jax_enable_x64", True)

START = 0.25
LANES = 64
Peer = Callable[[Points, Floats, float], Floats]


def coefficients(p: Points, dt: float) -> Floats:
    """[point, 22], worked out once so that a step is as few operations as possible."""
    loss = [
        p["mu"],
        p["gamma"] + p["mu"],
        p["xi"] + p["eta"] + p["alpha1"] + p["mu"],
        p["delta"] + p["alpha2"] + p["mu"],
        p["mu"],
    ]
    columns = [p[name] * dt for name in ("Theta", "beta", "gamma", "eta", "xi", "delta")] + [p["k"]]
    for name, rate in zip("SEIQR", loss, strict=True):
        sigma = p[f"sigma_{name}"]
        columns += [1 - dt * (rate + sigma**2 / 2), sigma * np.sqrt(dt), sigma**2 * dt / 2]
    return np.stack(columns, axis=1)


def milstein(c: Any, x: Any, z: Any) -> tuple[Any, ...]:
    S, E, I, Q, R = x
    cases = c[1] * S * I / (1 + c[6] * I)
    return (
        S * (c[7] + z[0] * (c[8] + z[0] * c[9])) + c[0] - cases,
        E * (c[10] + z[1] * (c[11] + z[1] * c[12])) + cases,
        I * (c[13] + z[2] * (c[14] + z[2] * c[15])) + c[2] * E,
        Q * (c[16] + z[3] * (c[17] + z[3] * c[18])) + c[3] * I,
        R * (c[19] + z[4] * (c[20] + z[4] * c[21])) + c[4] * I + c[5] * Q,
    )


def numpy_loop(points: Points, normals: Floats, dt: float) -> Floats:
    """A point at a time, with arrays over paths."""
    finals = []
    for c in coefficients(points, dt):
        x = tuple(np.full((5, normals.shape[2]), START))
        for z in normals:
            x = milstein(c, x, z)
        finals.append(np.stack(x, axis=1))
    return np.array(finals)


_compile = partial(numba.njit, error_model="numpy", fastmath={"contract"})
_milstein = _compile(inline="always")(milstein)


@_compile
def scalar_loop(table: Floats, generator: np.random.Generator, paths: int, steps: int) -> Floats:
    """A path at a time, drawing its own normals as it goes."""
    finals, z = np.empty((len(table), paths, 5)), np.empty(5)
    for point in range(len(table)):
        c = table[point]
        for path in range(paths):
            x = (START, START, START, START, START)
            for _ in range(steps):
                for motion in range(5):
                    z[motion] = generator.standard_normal()
                x = _milstein(c, x, z)
            finals[point, path] = x
    return finals


@_compile
def _bare(table: Floats, blocks: Floats, state: Floats) -> None:
    n = LANES
    state[:] = START
    for block in range(len(blocks)):
        for first in range(0, blocks.shape[1], 64):
            for point in range(len(table)):
                x, r = state[block, point], table[point]
                # As a tuple, the coefficients are read once and not for every path.
                c = (
                    r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8], r[9], r[10], r[11],
                    r[12], r[13], r[14], r[15], r[16], r[17], r[18], r[19], r[20], r[21],
                )  # fmt: skip
                for step in range(first, min(first + 64, blocks.shape[1])):
                    z = blocks[block, step]
                    for i in range(n):
                        x[i], x[n + i], x[2 * n + i], x[3 * n + i], x[4 * n + i] = _milstein(
                            c,
                            (x[i], x[n + i], x[2 * n + i], x[3 * n + i], x[4 * n + i]),
                            (z[i], z[n + i], z[2 * n + i], z[3 * n + i], z[4 * n + i]),
                        )


def bare_arithmetic(points: Points, normals: Floats, dt: float) -> Callable[[], Floats]:
    """The limit: the vector loop alone, on normals that are already drawn and laid out."""
    steps, table = len(normals), coefficients(points, dt)
    by_block = normals.reshape(steps, 5, -1, LANES).transpose(2, 0, 1, 3)
    blocks = aligned_zeros(len(by_block), steps, 5 * LANES)
    blocks[:] = by_block.reshape(blocks.shape)
    state = aligned_zeros(len(blocks), len(table), 5 * LANES)

    def run() -> Floats:
        _bare(table, blocks, state)
        finals = state.reshape(len(blocks), len(table), 5, LANES)
        return finals.transpose(1, 0, 3, 2).reshape(len(table), -1, 5)

    return run


@partial(jax.jit, static_argnames=("batch", "unroll"))
def _scan(table: Any, normals: Any, batch: int, unroll: int) -> Any:
    def some_points(rows: Any) -> Any:
        c = rows.T[:, :, None]
        start = tuple(jnp.full((5, batch, normals.shape[2]), START))
        final, _ = jax.lax.scan(
            lambda x, z: (milstein(c, x, z), None), start, normals, unroll=unroll
        )
        return jnp.stack(final, axis=-1)

    return jax.lax.map(some_points, table.reshape(-1, batch, 22)).reshape(len(table), -1, 5)


def jax_scan(points: Points, normals: Floats, dt: float, batch: int, unroll: int) -> Floats:
    """`batch` points at a time, so that their states stay in cache."""
    return np.asarray(_scan(coefficients(points, dt), normals, batch, unroll))


class _Drawn(diffrax.AbstractBrownianPath):
    """Increments drawn beforehand: cheaper than any of diffrax's own Brownian paths."""

    increments: Any
    dt: float
    t0: float = 0.0
    t1: float = jnp.inf
    levy_area = diffrax.BrownianIncrement

    def evaluate(self, t0: Any, t1: Any = None, left: bool = True, use_levy: bool = False) -> Any:
        return self.increments[jnp.round(t0 / self.dt).astype(int)]


def _drift(_: Any, y: Any, p: Mapping[str, Any]) -> Any:
    S, E, I, Q, R = y
    cases = p["beta"] * S * I / (1 + p["k"] * I)
    return jnp.stack([
        p["Theta"] - cases - p["mu"] * S,
        cases - (p["gamma"] + p["mu"]) * E,
        p["gamma"] * E - (p["xi"] + p["eta"] + p["alpha1"] + p["mu"]) * I,
        p["eta"] * I - (p["delta"] + p["alpha2"] + p["mu"]) * Q,
        p["xi"] * I + p["delta"] * Q - p["mu"] * R,
    ])  # fmt: skip


def _diffusion(_: Any, y: Any, p: Mapping[str, Any]) -> Any:
    return lineax.DiagonalLinearOperator(p["sigma"] * y)


@partial(jax.jit, static_argnames=("dt", "batch"))
def _diffrax(points: Mapping[str, Any], normals: Any, dt: float, batch: int) -> Any:
    def one_path(p: Mapping[str, Any], increments: Any) -> Any:
        noise = diffrax.ControlTerm(_diffusion, _Drawn(increments, dt))
        return diffrax.diffeqsolve(
            diffrax.MultiTerm(diffrax.ODETerm(_drift), noise),
            diffrax.ItoMilstein(),
            t0=0,
            t1=len(normals) * dt,
            dt0=dt,
            y0=jnp.full(5, START),
            args=p,
            max_steps=len(normals),
            adjoint=diffrax.ForwardMode(),
            throw=False,
        ).ys[0]

    all_paths = jax.vmap(one_path, in_axes=(None, 2))
    increments = normals * jnp.sqrt(dt)
    return jax.lax.map(lambda p: all_paths(p, increments), points, batch_size=batch)


def diffrax_milstein(points: Points, normals: Floats, dt: float, batch: int) -> Floats:
    sigma = np.stack([points[f"sigma_{name}"] for name in "SEIQR"], axis=1)
    return np.asarray(_diffrax({**points, "sigma": sigma}, normals, dt, batch))
