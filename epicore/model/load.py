"""From a model file to a checked `Model`."""

from pathlib import Path

from epicore.errors import shorten, suggest
from epicore.model.model import Bound, Criterion, Flow, Model
from epicore.model.names import FAULTY, Scope, is_faulty
from epicore.model.schema import ModelSpec
from epicore.reading import limits
from epicore.reading.document import Document, Key
from epicore.reading.expression import KEYWORDS, NAME
from epicore.reading.schema import keys_of, validate
from epicore.reading.text import normalize
from epicore.reading.tree import TIME, Tree, call, calls_in
from epicore.reading.yaml import read_yaml
from epicore.storage.variables import RESERVED_NAMES

BUILTIN_MODELS = {
    path.stem: path for path in sorted(Path(__file__).with_name("builtin").glob("*.yaml"))
}
_DECLARING_SECTIONS = ("compartments", "processes", "parameters", "define", "criteria")
_STAND_INS = {"compartments": {"": "0"}, "infected": [""], "flows": [None]}


def read_model_file(path: Path) -> Document:
    document = read_yaml(path)
    document.data["name"] = document.get("name") or normalize(path.stem)
    return document


def build_model(document: Document) -> Model:
    """As much of the model as is sound. Faults go to the document, and `FAULTY` into the model."""
    spec = validate(document, ModelSpec, _STAND_INS)
    assert spec is not None
    _check_declarations(document, spec)
    return _Builder(document, spec).build()


def misplaced_names(document: Document) -> list[str]:
    """Words in misspelt or misshapen sections, which the user probably meant to declare."""
    sections = [name for name in document.data if (name,) in document.faulty]
    unread = [s for s in sections if s in _DECLARING_SECTIONS or s not in keys_of(ModelSpec)]
    return [word for name in unread for word in NAME.findall(f"{name} {document.data[name]}")]


def _check_declarations(document: Document, spec: ModelSpec) -> None:
    declared: dict[str, str] = {}
    for section in (*_DECLARING_SECTIONS, "outputs", "bounds"):
        for name in document.keys(section):
            key = (section, name)
            # An output may report a definition under the same name.
            clashes = name in declared and (section, declared[name]) != ("outputs", "define")
            if name in (TIME, *KEYWORDS):
                cause = f"'{name}' stands for time" if name == TIME else f"'{name}' is an operator"
                document.fault(key, cause, "Rename it.")
            elif not NAME.fullmatch(name):
                fix = "Use letters, digits and _, a letter first."
                document.fault(key, "this cannot be a name", fix)
            elif clashes:
                document.fault(key, f"the name is already in `{declared[name]}`", "Rename one.")
            elif section == "criteria" and name in RESERVED_NAMES:
                document.fault(key, "a result has this name", f"Rename it, say {name}_paper.")
            declared.setdefault(name, section)
    if len(spec.compartments) + len(spec.processes) > limits.STATES:
        cause = f"there are over {limits.STATES} compartments and processes"
        document.fault(("compartments",), cause, "Merge some.")
        document.raise_faults()


class _Builder:
    def __init__(self, document: Document, spec: ModelSpec) -> None:
        self.document, self.spec = document, spec
        self.compartments = document.keys("compartments")
        self.parameters = document.keys("parameters")
        self.timeless = [*self.compartments, *document.keys("processes"), *self.parameters]
        self.anything = [*self.timeless, TIME]
        declared = [name for section in _DECLARING_SECTIONS for name in document.keys(section)]
        valid = {*spec.compartments, *spec.processes, *spec.parameters, TIME}
        self.misplaced = set(misplaced_names(document))
        if not self.compartments:  # any undefined name may be one
            self.misplaced |= set(NAME.findall(str(document.data))) - {*declared, TIME}
        faulty = {*self.timeless, *self.misplaced} - valid
        self.scope = Scope(document, [*declared, TIME, "R0"], spec.define, faulty)

    def build(self) -> Model:
        self.check_infected()
        flows, noise = self.flows(), self.noise()
        self.add_processes(flows, noise)
        outputs = {
            name: self.scope.resolve(("outputs", name), output.value, self.anything)
            for name, output in self.spec.outputs.items()
        }
        period = self.spec.period
        return Model(
            self.spec,
            self.starts(),
            tuple(flows),
            tuple(noise),
            outputs,
            self.criteria(),
            self.bounds(),
            self.scope.resolve(("period",), period, self.parameters) if period else None,
        )

    def check_compartment(self, key: Key, name: str | None) -> None:
        if name is None or name in self.compartments or name in self.misplaced:
            return
        fix = suggest(name, self.compartments)
        if "," in name and key[0] == "infected":
            fix = f"Write a list in brackets: [{shorten(name)}]."
        self.document.fault(key, f"'{shorten(name)}' is not a compartment", fix)

    def check_infected(self) -> None:
        if not self.document.is_sound("infected"):
            return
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
        ordered = {name: trees[name] for name in self.scope.in_order(trees, keys)}
        return {name: FAULTY for name in trees if name not in ordered} | ordered

    def flows(self) -> list[Flow]:
        flows, infected = [], self.spec.infected
        for index, flow in enumerate(self.spec.flows):
            key = ("flows", index)
            sound = self.document.is_sound(*key)
            if flow is None:
                if sound:
                    self.document.fault(key, "this flow is empty", "Complete or remove it.")
                flows.append(Flow(None, None, FAULTY))  # the others keep their numbers
                continue
            self.check_compartment((*key, "from"), flow.source)
            self.check_compartment((*key, "to"), flow.target)
            if sound and flow.source == flow.target:
                fix = "Give `from`, `to` or both, naming different compartments."
                self.document.fault(key, "this flow goes nowhere", fix)
            comparable = self.document.is_sound(*key) and self.document.is_sound("infected")
            if comparable and flow.infection and flow.target not in infected:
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
            compares = any(calls_in(condition, f) for f in ("less", "less_equal", "equal"))
            if not (compares or is_faulty(condition) or set(criterion.condition) & set("<>=≤≥")):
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
