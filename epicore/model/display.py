"""A model's equations as text, assembled from its flows in the user's own words."""

import re

from epicore.model.model import Model
from epicore.reading.expression import NAME, parse_expression
from epicore.reading.tree import Call


def equation_lines(model: Model) -> list[str]:
    spec, lines = model.spec, []
    flows = [flow for flow in spec.flows if flow]
    for name in model.compartments:
        terms = [f"+ {_term(flow.rate)}" for flow in flows if flow.target == name]
        terms += [f"- {_term(flow.rate)}" for flow in flows if flow.source == name]
        drift = " ".join(terms).removeprefix("+ ") or "0"
        noise = [f" + {_term(c[name])} d{motion}" for motion, c in spec.noise.items() if name in c]
        lines.append(f"d{name} = ({drift}) dt{''.join(noise)}")
    for name, process in spec.processes.items():
        scale = f"*{name}" if process.kind == "igbm" else ""
        lines.append(
            f"d{name} = {_term(process.reversion)}*({_term(process.mean)} - {name}) dt"
            f" + {_term(process.sigma)}{scale} dW_{name}"
        )
    return lines + [
        f"{name} = {one_line(spec.define[name])}" for name in definitions_in(model, *lines)
    ]


def definitions_in(model: Model, *texts: str) -> list[str]:
    """The named expressions that the texts use, directly or not, in the model's order."""
    used: set[str] = set()
    pending = list(texts)
    while pending:
        found = set(re.findall(NAME, pending.pop())) & set(model.spec.define) - used
        used |= found
        pending += [model.spec.define[name] for name in found]
    return [name for name in model.spec.define if name in used]


def one_line(text: str) -> str:
    return " ".join(text.split())


def _term(text: str) -> str:
    tree, text = parse_expression(text), one_line(text)
    tight = (
        not isinstance(tree, Call)
        or tree.function in ("mul", "div", "pow")
        or text.startswith(f"{tree.function}(")
    )
    return text if tight and text[0] not in "+-−" else f"({text})"
