"""From a model file to a checked `Model`."""

from functools import partial
from pathlib import Path
from typing import Any

from epicore.errors import BadValue, shorten, suggest
from epicore.model.data import Tables, read_layout, reporting
from epicore.model.declarations import DECLARING_SECTIONS, check_declarations, misplaced_names
from epicore.model.lowering import Lowering
from epicore.model.model import Bound, Criterion, Flow, Model
from epicore.model.names import FAULTY, Scope, is_faulty
from epicore.model.schema import ModelSpec, Stratified, StratumSpec
from epicore.model.series import read_all_series
from epicore.model.stratified_flows import CellFlows
from epicore.reading.document import Document, Key
from epicore.reading.expression import NAME, parse_expression
from epicore.reading.schema import validate
from epicore.reading.text import normalize
from epicore.reading.tree import TIME, Tree, call, calls_in, names_in
from epicore.reading.yaml import read_yaml

BUILTIN_MODELS = {
    path.stem: path for path in sorted(Path(__file__).with_name("builtin").glob("*.yaml"))
}
_STAND_INS = {"compartments": {"": "0"}, "infected": [""], "flows": [None]}


def read_model_file(path: Path) -> Document:
    document = read_yaml(path)
    document.data["name"] = document.get("name") or normalize(path.stem)
    return document


def build_model(document: Document) -> Model:
    """As much of the model as is sound. Faults go to the document, and `FAULTY` into the model."""
    spec = validate(document, ModelSpec, _STAND_INS)
    assert spec is not None
    check_declarations(document, spec)
    return _Builder(document, spec).build()


def _names_written(value: Any) -> list[str]:
    if isinstance(value, dict | list):
        entries = value.values() if isinstance(value, dict) else value
        return [name for entry in entries for name in _names_written(entry)]
    try:
        return names_in(parse_expression(value)) if isinstance(value, str) else []
    except BadValue:  # it is reported where the value is read
        return []


class _Builder:
    def __init__(self, document: Document, spec: ModelSpec) -> None:
        self.document, self.spec = document, spec
        self.compartments = document.keys("compartments")
        self.parameters = document.keys("parameters")
        self.timeless = [*self.compartments, *document.keys("processes"), *self.parameters]
        self.anything = [*self.timeless, TIME]
        declared = [name for section in DECLARING_SECTIONS for name in document.keys(section)]
        valid = {*spec.compartments, *spec.processes, *spec.parameters, TIME}
        self.misplaced = set(misplaced_names(document))
        if not self.compartments:  # any undefined name may be one
            self.misplaced |= set(NAME.findall(str(document.data))) - {*declared, TIME}
        self.layout = read_layout(document, spec)
        self.series, self.inline_series = read_all_series(document, spec)
        self.tables = Tables(document, self.layout)
        self.lowering = Lowering(self.layout, self.series, {*spec.compartments, *spec.processes})
        self.cell_flows = CellFlows(self.lowering)
        faulty = (
            {*self.timeless, *document.keys("series"), *self.misplaced} - valid - {*self.series}
        )
        known = [*declared, TIME, "R0"]
        self.scope = Scope(document, known, spec.define, self.lowering, faulty)

    def build(self) -> Model:
        self.check_infected()
        parameters = self.defaults()  # first, since they may take their strata from others
        flows, noise = self.flows(), self.noise()
        self.add_processes(flows, noise)
        outputs = {
            name: self.one_number(("outputs", name), output.value, self.anything)
            for name, output in self.spec.outputs.items()
        }
        starts, period = self.starts(), self.spec.period
        return Model(
            self.without_files(),
            starts,
            tuple(flows),
            tuple(noise),
            outputs,
            self.criteria(),
            self.bounds(),
            self.one_number(("period",), period, self.parameters) if period else None,
            parameters,
            self.layout,
            self.series,
            self.tables.forms,
        )

    def without_files(self) -> ModelSpec:
        spec, changes = self.spec, {"series": self.inline_series, "start_date": None}
        labels = self.layout.labels
        strata = {name: StratumSpec(labels=list(labels[name])) for name in spec.strata}
        sections = {"compartments": dict(spec.compartments), "parameters": dict(spec.parameters)}
        for (section, name), numbers in self.tables.inline.items():
            inline = {"numbers": numbers, "file": None, "column": None, "sheet": None}
            entries: Any = sections[str(section)]
            entries[name] = entries[name].model_copy(update=inline)
        return spec.model_copy(update={**changes, **sections, "strata": strata})

    def one_number(self, key: Key, text: str, allowed: list[str], diff: bool = False) -> Tree:
        tree = self.scope.resolve(key, text, allowed, diff)
        with reporting(self.document, key):
            self.lowering.check_within(tree, (), "what stands here")
            return tree
        return FAULTY

    def value(self, key: tuple[str, str], spec: Stratified, allowed: list[str]) -> Tree:
        with reporting(self.document, key):
            if self.document.is_sound(*key):
                tree = self.tables.tree(key, spec, partial(self.scope.resolve, allowed=allowed))
                if key[0] == "parameters" and not spec.over and self.layout.dims_in(tree):
                    self.layout.declared[key[1]] = self.layout.dims_in(tree)
                self.lowering.check_within(tree, self.layout.dims(key[1]), key[1])
                return tree
            if isinstance(value := getattr(spec, "value"), float):  # noqa: B009
                return value
        return FAULTY

    def defaults(self) -> dict[str, Tree]:
        specs, definitions = self.spec.parameters, self.scope.expanded
        uses: dict[str, Tree] = {}
        for name, parameter in specs.items():
            named = [definitions.get(word, word) for word in _names_written(parameter.value)]
            uses[name] = call("add", *named)
        order = self.scope.in_order(uses, {name: ("parameters", name) for name in specs})
        ordered = {
            name: self.value(("parameters", name), specs[name], self.parameters) for name in order
        }
        return {name: FAULTY for name in specs if name not in ordered} | ordered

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
        keys: dict[str, Key] = {name: ("compartments", name) for name in self.spec.compartments}
        trees = {
            name: self.value(("compartments", name), compartment, self.timeless)
            for name, compartment in self.spec.compartments.items()
        }
        for name, process in self.spec.processes.items():
            keys[name] = ("processes", name)
            trees[name] = self.one_number(
                keys[name], process.initial or process.mean, self.timeless
            )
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
                continue
            self.check_compartment((*key, "from"), flow.source)
            self.check_compartment((*key, "to"), flow.target)
            if sound and flow.source == flow.target and not flow.along:
                fix = "Give `from`, `to` or both, naming different compartments."
                fix += " To move between levels, add `along`." * bool(self.spec.strata)
                self.document.fault(key, "this flow goes nowhere", fix)
            comparable = self.document.is_sound(*key) and self.document.is_sound("infected")
            if comparable and flow.infection and flow.target not in infected:
                fix = "Remove `infection`, or list the compartment under `infected`."
                self.document.fault(key, "this infection enters no infected compartment", fix)
            enters = flow.target in infected and flow.source not in infected
            infection = enters if flow.infection is None else flow.infection
            rate = self.scope.resolve((*key, "rate"), flow.rate, self.anything)
            plain = Flow(flow.source, flow.target, rate, infection, (), index, flow.infection)
            by = self.scope.resolve((*key, "by"), flow.by, self.anything) if flow.by else None
            if not self.document.is_sound(*key) or is_faulty(rate) or (by and is_faulty(by)):
                flows.append(plain if not self.layout.labels else plain._replace(rate=FAULTY))
                continue
            with reporting(self.document, key):
                if flow.by and not flow.along:
                    raise BadValue("`by` needs a stratum to move along", "Add `along`.")
                if flow.along and flow.along not in self.spec.strata:
                    cause = f"'{shorten(flow.along)}' is not a stratum"
                    raise BadValue(cause, suggest(flow.along, self.spec.strata))
                flows += self.cell_flows.flows(plain, (flow.stages or 1) > 1, flow.along, by)
        return flows

    def noise(self) -> list[dict[str, Tree]]:
        motions = []
        for motion, coefficients in self.spec.noise.items():
            # Without strata, "per" is just a word in the motion's name.
            _, _, per = motion.partition(" per ") if self.spec.strata else ("", "", "")
            strata, column = [word for word in NAME.findall(per) if word != "and"], {}
            for name, text in coefficients.items():
                self.check_compartment(key := ("noise", motion, name), name)
                column[name] = self.scope.resolve(key, text, self.anything)
                with reporting(self.document, key):
                    if self.document.is_sound(*key):
                        column[name] = self.cell_flows.noise(column[name], name, strata)
            motions.append(column)
        return motions

    def add_processes(self, flows: list[Flow], noise: list[dict[str, Tree]]) -> None:
        """A process is one more state, with two flows and a Brownian motion of its own."""
        for name, process in self.spec.processes.items():
            mean, reversion, sigma = (
                self.one_number(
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
            value = self.one_number((*key, "value"), criterion.value, allowed, diff=True)
            condition = self.one_number(
                (*key, "condition"), criterion.condition, [*allowed, name], diff=True
            )
            compares = any(calls_in(condition, f) for f in ("less", "less_equal", "equal"))
            if not (compares or is_faulty(condition) or set(criterion.condition) & set("<>=≤≥")):
                fix = f"Write it as, say, `{name} < 1`."
                self.document.fault((*key, "condition"), "this compares nothing", fix)
            criteria[name] = Criterion(value, condition, criterion.claim)
        return criteria

    def bounds(self) -> dict[str, Bound]:
        resolve = self.one_number
        return {
            name: Bound(
                resolve(("bounds", name, "quantity"), bound.quantity, self.anything),
                resolve(("bounds", name, "at_most"), bound.at_most, self.anything),
                resolve(("bounds", name, "condition"), bound.condition, [*self.timeless, "R0"]),
            )
            for name, bound in self.spec.bounds.items()
        }
