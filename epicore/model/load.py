"""From a model file to a checked `Model`."""

from pathlib import Path

from epicore.errors import suggest
from epicore.model.model import Bound, Criterion, Flow, Model
from epicore.model.names import Scope
from epicore.model.schema import ModelSpec
from epicore.reading import limits
from epicore.reading.document import Document, Key
from epicore.reading.expression import KEYWORDS, NAME
from epicore.reading.schema import validate
from epicore.reading.tree import TIME, Tree, call
from epicore.reading.yaml import read_yaml
from epicore.storage.variables import RESERVED_NAMES

BUILTIN_MODELS = {
    path.stem: path for path in sorted(Path(__file__).with_name("builtin").glob("*.yaml"))
}
_DECLARING_SECTIONS = ("compartments", "processes", "parameters", "define", "criteria")


def read_model_file(path: Path) -> Document:
    document = read_yaml(path)
    document.data.setdefault("name", path.stem)
    return document


def build_model(document: Document) -> Model | None:
    """The model, or None if it has faults, which are then in the document."""
    earlier_faults = len(document.faults)
    spec = validate(document, ModelSpec)
    if spec is None:
        return None
    _check_declarations(document, spec)
    model = _Builder(document, spec).build()
    return model if len(document.faults) == earlier_faults else None


def _check_declarations(document: Document, spec: ModelSpec) -> None:
    declared: dict[str, str] = {}
    for section in (*_DECLARING_SECTIONS, "outputs", "bounds"):
        for name in document.keys(section):
            key = (section, name)
            # An output may report a definition under the same name.
            clashes = name in declared and (section, declared[name]) != ("outputs", "define")
            if not NAME.fullmatch(name) or name in (TIME, *KEYWORDS):
                fix = "Use letters, digits and _, a letter first; t, and, or and not are taken."
                document.fault(key, "this cannot be a name", fix)
            elif clashes:
                document.fault(key, f"the name is already in `{declared[name]}`", "Rename one.")
            elif section == "criteria" and name in RESERVED_NAMES:
                document.fault(key, "a result has this name", f"Rename it, say {name}_paper.")
            declared.setdefault(name, section)
    if len(spec.compartments) + len(spec.processes) > limits.STATES:
        document.fault(("compartments",), f"there are over {limits.STATES}", "Merge some.")


class _Builder:
    def __init__(self, document: Document, spec: ModelSpec) -> None:
        self.document, self.spec = document, spec
        self.compartments = document.keys("compartments")
        self.parameters = document.keys("parameters")
        self.timeless = [*self.compartments, *document.keys("processes"), *self.parameters]
        self.anything = [*self.timeless, TIME]
        declared = [name for section in _DECLARING_SECTIONS for name in document.keys(section)]
        self.scope = Scope(document, [*declared, TIME, "R0"], spec.define)

    def build(self) -> Model:
        self.check_infected()
        flows, noise = self.flows(), self.noise()
        self.add_processes(flows, noise)
        outputs = {
            name: self.scope.resolve(("outputs", name), output.value, self.anything)
            for name, output in self.spec.outputs.items()
        }
        return Model(
            self.spec,
            self.starts(),
            tuple(flows),
            tuple(noise),
            outputs,
            self.criteria(),
            self.bounds(),
        )

    def check_compartment(self, key: Key, name: str | None) -> None:
        if name is not None and name not in self.compartments:
            cause = f"'{name}' is not a compartment"
            self.document.fault(key, cause, suggest(name, self.compartments))

    def check_infected(self) -> None:
        for index, name in enumerate(self.spec.infected):
            self.check_compartment(("infected", index), name)
            if name in self.spec.infected[:index]:
                self.document.fault(("infected", index), f"'{name}' is listed twice", "Keep one.")

    def starts(self) -> dict[str, Tree]:
        written = {name: ("compartments", c.value) for name, c in self.spec.compartments.items()}
        written |= {n: ("processes", p.initial or p.mean) for n, p in self.spec.processes.items()}
        keys: dict[str, Key] = {name: (section, name) for name, (section, _) in written.items()}
        trees = {
            name: self.scope.resolve(keys[name], text, self.timeless)
            for name, (_, text) in written.items()
        }
        return {name: trees[name] for name in self.scope.in_order(trees, keys)}

    def flows(self) -> list[Flow]:
        flows, infected = [], self.spec.infected
        for index, flow in enumerate(self.spec.flows):
            key = ("flows", index)
            if flow is None:
                if self.document.data["flows"][index] is None:
                    self.document.fault(key, "this flow is empty", "Complete or remove it.")
                continue
            self.check_compartment((*key, "from"), flow.source)
            self.check_compartment((*key, "to"), flow.target)
            if flow.source == flow.target:
                fix = "Give `from`, `to` or both, naming different compartments."
                self.document.fault(key, "this flow goes nowhere", fix)
            if flow.infection and flow.target not in infected:
                fix = "Remove `infection`, or list the compartment under `infected`."
                self.document.fault(key, "this infection enters no infected compartment", fix)
            enters = flow.target in infected and flow.source not in infected
            infection = enters if flow.infection is None else flow.infection
            rate = self.scope.resolve((*key, "rate"), flow.rate, self.anything)
            flows.append(Flow(flow.source, flow.target, rate, infection))
        return flows

    def noise(self) -> list[dict[str, Tree]]:
        motions = []
        for motion, coefficients in self.spec.noise.items():
            for name in coefficients:
                self.check_compartment(("noise", motion, name), name)
            motions.append({
                name: self.scope.resolve(("noise", motion, name), text, self.anything)
                for name, text in coefficients.items()
            })  # fmt: skip
        return motions

    def add_processes(self, flows: list[Flow], noise: list[dict[str, Tree]]) -> None:
        """A process is one more state, with two flows and a Brownian motion of its own."""
        for name, process in self.spec.processes.items():
            mean, reversion, sigma = (
                self.scope.resolve(
                    ("processes", name, key), getattr(process, key), [*self.parameters, TIME]
                )
                for key in ("mean", "reversion", "sigma")
            )
            flows.append(Flow(None, name, call("mul", reversion, mean)))
            flows.append(Flow(name, None, call("mul", reversion, name)))
            noise.append({name: call("mul", sigma, name) if process.kind == "igbm" else sigma})

    def criteria(self) -> dict[str, Criterion]:
        criteria = {}
        for name, criterion in self.spec.criteria.items():
            key, allowed = ("criteria", name), [*self.timeless, "R0"]
            value = self.scope.resolve((*key, "value"), criterion.value, allowed, diff=True)
            condition = self.scope.resolve(
                (*key, "condition"), criterion.condition, [*allowed, name], diff=True
            )
            if not any(sign in criterion.condition for sign in "<>=≤≥"):
                fix = f"Write it as, say, `{name} < 1`."
                self.document.fault((*key, "condition"), "this compares nothing", fix)
            criteria[name] = Criterion(value, condition, criterion.claim)
        return criteria

    def bounds(self) -> dict[str, Bound]:
        resolve = self.scope.resolve
        return {
            name: Bound(
                resolve(("bounds", name, "quantity"), bound.quantity, self.anything),
                resolve(("bounds", name, "at_most"), bound.at_most, self.anything),
                resolve(("bounds", name, "condition"), bound.condition, [*self.timeless, "R0"]),
            )
            for name, bound in self.spec.bounds.items()
        }
