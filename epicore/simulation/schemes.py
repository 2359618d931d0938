"""The schemes. Each gives the state after one step, from standard normals."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy

from epicore.model.equations import System
from epicore.model.symbolic import Expr
from epicore.simulation.assembler import DT, Assembler
from epicore.simulation.splitting import splitting_step

State = dict[Expr, Expr]


def euler_step(system: System, assembler: Assembler) -> State:
    after = {state: state + DT * drift for state, drift in system.drift.items()}
    for column, normal in zip(system.noise, assembler.normals, strict=True):
        for state, coefficient in column.items():
            after[state] += sympy.sqrt(DT) * coefficient * normal
    return after


def milstein_step(system: System, assembler: Assembler) -> State:
    # The Itô-Taylor series adds L^j g_k times the double integral of dW_j dW_k. Its symmetric
    # part is (dW_j dW_k - dt [j = k])/2. The rest, the Lévy area, cancels when the noise commutes
    # and is left out when it does not, which lowers the strong order to 1/2.
    after = euler_step(system, assembler)
    driven = list(zip(system.noise, assembler.normals, strict=True))
    for along, z_j in driven:
        for of, z_k in driven:
            for state, slope in system.noise_derivative(along, of).items():
                after[state] += DT / 2 * slope * z_j * z_k
                if z_j == z_k:
                    after[state] -= DT / 2 * slope
    return after


@dataclass(frozen=True)
class Scheme:
    step: Callable[[System, Assembler], State]
    strong_order: float  # where the noise commutes
    weak_order: int

    def strong_order_on(self, system: System) -> float:
        return self.strong_order if system.noise_commutes() else 0.5


SCHEMES = {
    "milstein": Scheme(milstein_step, strong_order=1, weak_order=1),
    "euler": Scheme(euler_step, strong_order=0.5, weak_order=1),
    "splitting": Scheme(splitting_step, strong_order=1, weak_order=2),
}
