"""From a study file to a checked `Study`."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from epicore.errors import InputError, refusal, shorten, suggest
from epicore.model.load import BUILTIN_MODELS, build_model, read_model_file
from epicore.reading.document import Document
from epicore.reading.expression import NAME
from epicore.reading.schema import validate
from epicore.reading.text import beside, normalize
from epicore.reading.yaml import parse_yaml, read_yaml
from epicore.study.checks import check_settings, check_values
from epicore.study.read_design import read_design
from epicore.study.schema import StudySpec
from epicore.study.study import Study


def load_study(path: str | os.PathLike[str], *, overrides: Iterable[str] = ()) -> Study:
    """Read and check a study file. Raises `InputError` with every fault that was found.

    `overrides` are changes such as "simulation.paths=64", as for `epicore run --set`.
    """
    source = Path(path)
    document = read_yaml(source)
    if _is_model(document):
        fix = f"Write a study file with the line `model: {source.name}`, and give that."
        raise refusal(source, "this is a model file, not a study", fix)
    return _build_study(document, source, overrides)


def load_study_or_model(source: Path, overrides: Iterable[str]) -> Study:
    """A model file is taken as the study of its default point."""
    document = read_yaml(source)
    if _is_model(document):
        document = Document(document.file, {"model": f"./{source.name}"})
    return _build_study(document, source, overrides)


def _is_model(document: Document) -> bool:
    return "model" not in document.data and "compartments" in document.data


def _build_study(document: Document, source: Path, overrides: Iterable[str]) -> Study:
    for override in overrides:
        _apply_override(document, override)
    spec = validate(document, StudySpec)
    if spec is None:
        raise InputError(document.faults)

    model_document = _model_document(document, spec.model, source.parent)
    model, settable = None, None
    if model_document:
        _apply_study_to_model(document, spec, model_document)
        model = build_model(model_document)
        sections = ("parameters", "compartments", "processes")
        settable = [name for section in sections for name in model_document.keys(section)]
    design = read_design(document, spec, source.parent, settable, model)
    check_settings(document, spec, design, model)
    if model is None:
        raise InputError(document.faults)
    study = Study(source.stem, source, spec, model, design)
    assert model_document is not None
    check_values(study, document, model_document)
    document.raise_faults()
    return study


def _apply_override(document: Document, override: str) -> None:
    place = f"--set {shorten(override)}"
    key, equals, text = normalize(override).partition("=")
    if not equals or not all(parts := key.strip().split(".")):
        raise refusal(place, "this is not KEY=VALUE", "Write, say, simulation.paths=64.")
    value = parse_yaml(text, place)
    document.faults += value.faults
    document.put(tuple(parts), value.data, (place, None))


def _model_document(document: Document, model: Any, folder: Path) -> Document | None:
    if isinstance(model, dict):
        document.data["model"].setdefault("name", "inline model")
        return document.section("model")
    if not isinstance(model, str):
        document.fault(("model",), "this names no model", suggest("", BUILTIN_MODELS))
        return None
    path = BUILTIN_MODELS.get(model) or beside(folder, model)
    if NAME.fullmatch(model) and not os.path.exists(path):  # noqa: PTH110 (never raises)
        nearby = [file.name for file in folder.glob(f"{model[:100]}.y*ml")]
        cause = f"'{shorten(model)}' is neither a built-in model nor a file"
        document.fault(("model",), cause, suggest(model, nearby or BUILTIN_MODELS))
        return None
    try:
        model_document = read_model_file(path)
    except InputError as error:
        document.faults += error.faults
        return None
    document.faults += model_document.faults
    model_document.faults = document.faults
    return model_document


def _apply_study_to_model(study: Document, spec: StudySpec, model: Document) -> None:
    """Write the study's values into the model's document; faults in them point at the study."""

    def replace(section: str, name: str, field: str, value: float, written_in: str) -> None:
        entry = (model.data.get(section) or {}).get(name) if model.keys(section) else None
        key = (section, name, field) if isinstance(entry, dict) else (section, name)
        place = study.place((written_in, name))
        model.put(key, repr(value), place)
        model.places[section, name] = place

    # A replaced expression may bring its own parameters and helper expressions.
    brought = {
        word
        for name, text in spec.define.items()
        for word in re.findall(NAME, text)
        if word != name
    }
    for name, text in spec.define.items():
        if name in model.keys("define") or name in brought:
            model.put(("define", name), text, study.place(("define", name)))
        else:
            cause = "the model has no expression of this name"
            study.fault(("define", name), cause, suggest(name, model.keys("define")))
    states = {
        name: section for section in ("compartments", "processes") for name in model.keys(section)
    }
    for name, value in spec.parameters.items():
        if name in model.keys("parameters") or (name in brought and name not in states):
            replace("parameters", name, "value", value, "parameters")
        elif name in states:
            fix = "Set its start under `initial`, or a process's mean by the mean's own name."
            study.fault(("parameters", name), f"'{name}' changes in time", fix)
        else:
            cause = "the model has no such parameter"
            study.fault(("parameters", name), cause, suggest(name, model.keys("parameters")))
    for name, value in spec.initial.items():
        if name in states:
            field = "value" if states[name] == "compartments" else "initial"
            replace(states[name], name, field, value, "initial")
        else:
            study.fault(
                ("initial", name), "the model has no such compartment", suggest(name, states)
            )
