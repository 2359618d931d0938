"""A model's equations as text, assembled from its flows in the user's own words."""

import re

from epicore.model.layout import stage_dim
from epicore.model.model import Model
from epicore.model.schema import FlowSpec
from epicore.reading.expression import NAME, parse_expression
from epicore.reading.tree import Call


def equation_lines(model: Model) -> list[str]:
    spec, lines = model.spec, []
    flows = [flow for flow in spec.flows if flow]
    for name in model.compartments:
        terms = [f"+ {_arriving(flow)}" for flow in flows if flow.target == name]
        terms += [f"- {_leaving(flow)}" for flow in flows if flow.source == name]
        drift = " ".join(terms).removeprefix("+ ") or "0"
        motions = {
            re.sub(r" per (.*)", r"[\1]", m) if spec.strata else m: c for m, c in spec.noise.items()
        }
        noise = [f" + {_term(c[name])} d{motion}" for motion, c in motions.items() if name in c]
        over = f"[{', '.join(strata)}]" if (strata := model.layout.strata(name)) else ""
        stages = model.layout.labels.get(stage_dim(name), ())
        note = f", in {len(stages)} stages" if stages else ""
        lines.append(f"d{name}{over} = ({drift}) dt{''.join(noise)}{note}")
    for name, process in spec.processes.items():
        scale = f"*{name}" if process.kind == "igbm" else ""
        lines.append(
            f"d{name} = {_term(process.reversion)}*({_term(process.mean)} - {name}) dt"
            f" + {_term(process.sigma)}{scale} dW_{name}"
        )
    return lines + [
        f"{name} = {one_line(spec.define[name])}" for name in definitions_in(model, *lines)
    ]


def _arriving(flow: FlowSpec) -> str:
    if flow.by:
        return f"transpose({one_line(flow.by)}) @ ({one_line(flow.rate)})"
    return _term(flow.rate) + (f" [of the {flow.along} before]" if flow.along else "")


def _leaving(flow: FlowSpec) -> str:
    if flow.by:
        return f"({_term(flow.by)} @ 1)*{_term(flow.rate)}"
    return _term(flow.rate) + (f" [but for the last {flow.along}]" if flow.along else "")


def flow_words(flow: FlowSpec) -> str:
    ends = [f"{word} {end}" for word, end in (("from", flow.source), ("to", flow.target)) if end]
    return f"the flow {' '.join(ends)}"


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
