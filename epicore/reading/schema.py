"""Checking a document against a pydantic schema, in words a modeller can act on."""

import copy
import re
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from epicore.errors import BadValue, shorten, suggest
from epicore.reading.document import Document, Key
from epicore.reading.expression import parse_number


def _text(value: Any, wanted: str) -> str:
    if value is None:
        raise BadValue("there is no value", f"Give {wanted}, or remove the key.")
    if isinstance(value, dict | list):
        raise BadValue("this is a list or a mapping", f"Give {wanted}.")
    return str(value)


def _number(value: Any) -> float:
    return parse_number(_text(value, "one number"))


def _whole_number(value: Any) -> int:
    text = _text(value, "a whole number")
    if re.fullmatch(r"[0-9]{1,40}", text):  # a long seed would not survive being a float
        return int(text)
    if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", text):
        raise BadValue(f"the point in '{text}' could mark thousands", "Write digits alone.")
    number = parse_number(text)
    if not number.is_integer():
        raise BadValue(f"{shorten(text)} is not a whole number", "Give a whole number.")
    return int(number)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_number)]
WholeNumber = Annotated[int, BeforeValidator(_whole_number)]
Formula = Annotated[str, BeforeValidator(lambda value: _text(value, "a number or an expression"))]
Names = Annotated[list[str], BeforeValidator(_listed)]
Numbers = Annotated[list[Number], BeforeValidator(_listed)]


class Section(BaseModel):
    """A mapping in a user's file. Unknown keys are faults."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _read_empty_as_default(cls, data: Any) -> Any:
        """A section whose lines are all commented out is an empty section."""
        if not isinstance(data, dict):
            return data
        sections = {name for name, field in cls.model_fields.items() if field.default_factory}
        return {
            key: value for key, value in data.items() if not (value is None and key in sections)
        }


SectionType = TypeVar("SectionType", bound=Section)


def validate(document: Document, schema: type[SectionType]) -> SectionType | None:
    """Record each fault and return what is left without the faulty parts, if anything is.

    Later checks can then run too, and the user hears of all faults at once.
    """
    data, first_round = copy.deepcopy(document.data), True
    while True:
        try:
            return schema.model_validate(data)
        except ValidationError as error:
            problems = error.errors()
        for problem in problems if first_round else []:
            document.fault(_written_key(document.data, problem), *_explain(problem, schema))
        first_round = False
        keys = {_written_key(data, problem) for problem in problems}
        if () in keys:
            return None
        for key in sorted(keys, key=len, reverse=True):
            _drop(data, key)


def _written_key(data: Any, problem: ErrorDetails) -> Key:
    """As much of the problem's location as the user wrote."""
    for depth, part in enumerate(problem["loc"]):
        in_list = isinstance(data, list) and isinstance(part, int)
        if not (in_list or (isinstance(data, dict) and part in data)):
            return problem["loc"][:depth]
        data = data[part]
    return problem["loc"]


def _drop(data: Any, key: Key) -> None:
    """Blank a list's item first, so that the others keep their numbers."""
    parent = data
    try:
        for part in key[:-1]:
            parent = parent[part]
        if isinstance(parent, dict):
            del parent[key[-1]]
        elif parent[key[-1]] is None:
            _drop(data, key[:-1])
        else:
            parent[key[-1]] = None
    except (KeyError, TypeError):
        pass  # it went with something around it


_EXPECTED = {
    "dict_type": "a mapping, as in {name: value}",
    "model_type": "a mapping, as in {name: value}",
    "list_type": "a list, as in [a, b]",
    "string_type": "text",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
}
_BOUNDS = {"gt": "above", "ge": "of at least", "lt": "below", "le": "of at most"}


def _explain(problem: ErrorDetails, schema: type[Section]) -> tuple[str, str]:
    kind, context, given = problem["type"], problem.get("ctx", {}), problem["input"]
    name = str(problem["loc"][-1]) if problem["loc"] else ""
    if isinstance(context.get("error"), BadValue):
        return context["error"].cause, context["error"].fix
    if kind == "extra_forbidden":
        if given is None and re.search(r"^[0-9]|[ ():]", name):
            return "unknown key", (
                "Put a space after each colon. Inside {...} a comma starts a new key: "
                "write decimal points, and quote text that has a comma."
            )
        return "unknown key", suggest(name, _keys_at(schema, problem["loc"][:-1]))
    if kind == "missing":
        return f"the key '{name}' is missing", f"Add `{name}:` with its value."
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return f"'{shorten(given)}' is not a choice here", suggest(str(given), choices)
    if kind == "too_short":
        return "this is empty", "Give at least one entry, or remove the key."
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"{shorten(given)} is out of range", f"Give a value {words} {context[bound]}."
    cause = "there is no value" if given is None else f"'{shorten(given)}' does not fit here"
    return cause, f"Give {_EXPECTED[kind]}." if kind in _EXPECTED else f"{problem['msg']}."


def _keys_at(schema: type[Section], location: Key) -> list[str]:
    for part in location:
        field = schema.model_fields.get(str(part))
        schema = (field and section_in(field.annotation)) or schema
    return [field.alias or name for name, field in schema.model_fields.items()]


def section_in(annotation: Any) -> type[Section] | None:
    """The section that a field holds, alone or in a list or mapping."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)
