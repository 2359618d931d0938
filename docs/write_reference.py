"""Write reference.md from the schemas' descriptions: `python docs/write_reference.py`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from epicore.model.schema import ModelSpec
from epicore.pipeline.settings import SettingsSpec
from epicore.reading.schema import Section, section_in
from epicore.study.schema import StudySpec

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """\
# Reference

Every key of [study files](#study-files), [model files](#model-files) and
[run settings](#run-settings). `NAME` stands for a name that you choose, and `[]` for each item of a
list. [Input](input.md) says how to write numbers and expressions.

`python docs/write_reference.py` writes this page from the schemas."""
FILES: dict[str, tuple[type[Section], str]] = {
    "Study files": (StudySpec, "Paths are relative to the study file."),
    "Model files": (ModelSpec, "The same keys may stand under a study's `model`."),
    "Run settings": (SettingsSpec, "In `config/config.yaml`, a `--configfile`, or `--config`."),
}
_ITEMS: dict[Any, str] = {dict: ".NAME", list: "[]"}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def page() -> str:
    parts = [INTRODUCTION]
    for title, (schema, note) in FILES.items():
        parts += [f"## {title}", note, *_tables(schema, "")]
    return "\n\n".join(parts) + "\n"


def _tables(schema: type[Section], prefix: str) -> Iterator[str]:
    """The schema's own table, then one for each section in it."""
    fields = {field.alias or name: field for name, field in schema.model_fields.items()}
    rows = [f"| `{key}` | {_default(field)} | {_meaning(field)} |" for key, field in fields.items()]
    yield "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *rows])
    for key, field in fields.items():
        if section := section_in(field.annotation):
            path = prefix + key + _ITEMS.get(get_origin(field.annotation), "")
            yield f"### `{path}`"
            yield from _tables(section, f"{path}.")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, "", []):
        return ""
    return "`" + json.dumps(field.default).replace('"', "") + "`"


def _meaning(field: FieldInfo) -> str:
    sentences = [(field.description or "").replace("|", "\\|")]
    if choices := _choices(field.annotation):
        sentences.append(f"Choices: {', '.join(f'`{choice}`' for choice in choices)}.")
    bounds = [
        f"{words} {getattr(rule, bound):,}"
        for rule in field.metadata
        for bound, words in _BOUNDS.items()
        if hasattr(rule, bound)
    ]
    if bounds:
        sentences.append(f"{' and '.join(bounds).capitalize()}.")
    return " ".join(sentences)


def _choices(annotation: Any) -> list[str]:
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return list(inner)
    return [c for part in (inner[:1] if origin is Annotated else inner) for c in _choices(part)]


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
