"""Small models whose answers are known."""

import json

from support import ROOT

import epicore

EXAMPLES = ROOT / "config" / "models"


def inline(compartments, flows, noise=None, infected=("I",), **more):
    """A study's `model:` line. A flow is (from, to, rate)."""
    written = [
        {
            key: value
            for key, value in zip(("from", "to", "rate"), flow, strict=True)
            if value is not None
        }
        for flow in flows
    ]
    model = {
        "compartments": compartments,
        "infected": infected,
        "flows": written,
        "noise": noise or {},
    }
    return f"model: {json.dumps(model | more)}\n"


def threshold(study):
    """`find_threshold` at one point, as plain numbers."""
    return {name: values.item() for name, values in epicore.find_threshold(study).items()}


def deaths(*compartments, rate="mu"):
    return [(name, None, f"{rate}*{name}") for name in compartments]


def example(name):
    return f"model: {json.dumps(str(EXAMPLES / f'{name}.yaml'))}\n"


def geometric(rate=0.5, sigma=1.0):
    """dI = rate I dt + sigma I dW"""
    flow = (None, "I", f"{rate}*I") if rate > 0 else ("I", None, f"{-rate}*I")
    return inline({"I": 1}, [flow], {"W": {"I": "sigma*I"}}, parameters={"sigma": sigma})
