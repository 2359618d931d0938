"""Noisy models whose growth rates follow from closed forms or quadrature."""

from collections.abc import Callable

import numpy as np
from scipy import integrate, special, stats


def study(compartments: dict, flows: list[tuple], noise: dict, **more: object) -> dict:
    keys = ("from", "to", "rate")
    written = [{k: v for k, v in zip(keys, flow, strict=True) if v is not None} for flow in flows]
    infected = [name for name in compartments if name in "EI"]
    model = {"compartments": compartments, "infected": infected, "flows": written, "noise": noise}
    return {"model": model | more, "simulation": {"t_end": 730, "dt": 0.25}}


def mean_of(function: Callable, density: Callable, low: float, high: float) -> float:
    def integral(weight: Callable) -> float:
        return integrate.quad(lambda x: weight(x) * density(x), low, high, epsrel=1e-12, epsabs=0)[
            0
        ]

    return integral(function) / integral(lambda _: 1)


def noisy_hosts(incidence: str, per_case: Callable, sigma: float) -> tuple[dict, float]:
    """S has an inverse gamma law."""
    flows = [(None, "S", 1), ("S", None, "0.5*S"), ("S", "I", incidence), ("I", None, "0.5*I")]
    law = stats.invgamma(1 + 1 / sigma**2, scale=2 / sigma**2)
    noise = {"A": {"S": f"{sigma}*S"}, "B": {"I": "0.3*I"}}
    return study({"S": 1, "I": 0.1}, flows, noise), mean_of(per_case, law.pdf, 0, np.inf) - 0.545


def two_stages(c: float, k: float, d: float, s_e: float, s_i: float) -> tuple[dict, float]:
    """E/I has a generalised inverse Gaussian law."""
    flows = [(None, "E", f"{c}*I"), ("E", "I", f"{k}*E"), ("I", None, f"{d}*I")]
    v = s_e**2 + s_i**2
    p, w = (2 * (d - k) + s_i**2 - s_e**2) / v, 4 * np.sqrt(c * k) / v
    rate = np.sqrt(c * k) * special.kve(p + 1, w) / special.kve(p, w) - d - s_i**2 / 2
    return study({"E": 1, "I": 1}, flows, {"A": {"E": f"{s_e}*E"}, "B": {"I": f"{s_i}*I"}}), rate


def transmission_noise() -> tuple[dict, float]:
    """Splitting does not apply. S is inverse gamma, and the noise in I is 0.7 S/(1 + S)."""
    text, _ = noisy_hosts("2*S*I/(1 + S)", np.sqrt, 0.5)
    text["model"]["noise"]["B"] = {"S": "-0.7*S*I/(1 + S)", "I": "0.7*S*I/(1 + S)"}
    law = stats.invgamma(5, scale=8)
    rate = mean_of(lambda s: 2 * s / (1 + s) - 0.245 * (s / (1 + s)) ** 2, law.pdf, 0, np.inf)
    return text, rate - 0.5


def log_normal_contact() -> tuple[dict, float]:
    process = {"x": {"kind": "ou", "mean": 0, "reversion": 0.1, "sigma": 0.25}}
    flows = [(None, "I", "0.3*exp(x)*I"), ("I", None, "0.25*I")]
    return study({"I": 1}, flows, {}, processes=process), 0.3 * np.exp(0.25**2 / 0.4) - 0.25


def logistic_hosts() -> tuple[dict, float]:
    """S has a gamma law."""
    flows = [(None, "S", "S"), ("S", None, "S^2/100"), ("S", "I", "0.1*sqrt(S)*I")]
    shape, scale = 2 / 0.6**2 - 1, 50 * 0.6**2
    rate = 0.1 * np.sqrt(scale) * special.poch(shape, 0.5) - 0.7
    return study({"S": 90, "I": 1}, [*flows, ("I", None, "0.7*I")], {"W": {"S": "0.6*S"}}), rate


def wandering_population() -> tuple[dict, float]:
    """The total has no law. ln(S/V) has drift 0.05 V/S - 0.1 S/V - 0.05 - 0.3^2/2."""
    flows = [("S", "V", "0.1*S"), ("V", "S", "0.05*V"), ("S", "I", "S*I/(S + V + I)")]

    def density(x: float) -> float:
        return np.exp(2 * (-0.05 * np.exp(-x) - 0.1 * np.exp(x) - 0.095 * x) / 0.09)

    rate = mean_of(special.expit, density, -12, 12) - 0.2
    flows.append(("I", None, "0.2*I"))
    return study({"S": 1e6, "V": 0, "I": 10}, flows, {"W": {"S": "0.3*S"}}), rate


def seasons_and_noisy_hosts() -> tuple[dict, float]:
    text, rate = noisy_hosts("S*I/(1 + S)", lambda s: s / (1 + s), 0.6)
    text["model"]["flows"][2]["rate"] += "*(1 + 0.8*cos(2*pi*t/36.5))"
    return text, rate


def seasonal_stages() -> tuple[dict, float]:
    """One motion on both stages takes half its variance off the Floquet exponent."""

    def flow(t: float, y: np.ndarray) -> np.ndarray:
        matrix = [[-0.25, 0.4 * (1 + 0.8 * np.cos(2 * np.pi * t / 36.5))], [0.25, -0.3]]
        return (matrix @ y.reshape(2, 2)).ravel()

    cycle = integrate.solve_ivp(flow, (0, 36.5), np.eye(2).ravel(), rtol=1e-12, atol=1e-14).y[:, -1]
    rate = np.log(np.linalg.eigvals(cycle.reshape(2, 2)).real.max()) / 36.5 - 0.02
    flows = [(None, "E", "0.4*(1 + 0.8*cos(2*pi*t/36.5))*I"), ("E", "I", "0.25*E")]
    noise = {"W": {"E": "0.2*E", "I": "0.2*I"}}
    return study({"E": 1, "I": 1}, [*flows, ("I", None, "0.3*I")], noise), rate


def _saturating(s: float) -> float:
    return 2 * s / (1 + s)


MODELS = {
    "saturating incidence, mild noise": noisy_hosts("2*S*I/(1 + S + I)", _saturating, 0.3),
    "saturating incidence, strong noise": noisy_hosts("2*S*I/(1 + S + I)", _saturating, 1),
    "saturating incidence, very strong noise": noisy_hosts("2*S*I/(1 + S + I)", _saturating, 2),
    "mass action, S of infinite variance": (noisy_hosts("S*I", np.sqrt, 3)[0], 2 - 0.545),
    "two stages, per day": two_stages(0.5, 0.25, 0.3, 0.2, 0.3),
    "two stages, strong noise": two_stages(6.25, 0.75, 1.56, 2.5, 2.5),
    "two stages, per year": two_stages(500, 45, 73, 3, 6),
    "noise on transmission (Milstein)": transmission_noise(),
    "log-normal contact rate": log_normal_contact(),
    "logistic hosts": logistic_hosts(),
    "wandering population": wandering_population(),
    "seasons and noisy hosts": seasons_and_noisy_hosts(),
    "seasons and two stages": seasonal_stages(),
}
