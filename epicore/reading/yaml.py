"""YAML to documents, from the parser's events so that limits apply before anything is built."""

import copy
import re
from pathlib import Path
from typing import Any, NoReturn

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from epicore.errors import Fault, InputError, refusal, shorten
from epicore.reading import limits
from epicore.reading.document import Document, Key
from epicore.reading.text import read_text

_NULLS = ("", "~", "null", "Null", "NULL")
_MERGE = "<<"


def read_yaml(path: Path) -> Document:
    document = parse_yaml(read_text(path, limits.YAML_BYTES), str(path))
    if not isinstance(document.data, dict):
        cause = "is empty" if document.data is None else "does not hold `key: value` lines"
        raise refusal(path, cause, "Write one `key: value` a line, with a space after the colon.")
    return document


def parse_yaml(text: str, file: str) -> Document:
    builder = _Builder(text, file)
    try:
        return builder.build()
    except (YAMLError, AssertionError) as error:  # ruamel asserts on an unknown %YAML version
        raise InputError(builder.document.faults + _syntax_faults(error, text, file)) from None


def _syntax_faults(error: Exception, text: str, file: str) -> list[Fault]:
    lines = text.split("\n")
    mark, context = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    if mark and text[mark.index : mark.index + 1] == "\t":
        return [
            Fault(file, number, "", "YAML does not allow this tab", "Replace it with spaces.")
            for number, line in enumerate(lines, start=1)
            if re.match(r" *\t\s*\S", line) or number == mark.line + 1
        ]
    cause = f"this is not valid YAML: {shorten(getattr(error, 'problem', None) or error, 100)}"
    if mark and context and context.line != mark.line:
        cause += f" ({getattr(error, 'context', '')} from line {context.line + 1})"
    fix = "Check indentation, brackets and the space after each colon. Quote text that has a colon."
    return [Fault(file, mark.line + 1 if mark else None, "", cause, fix)]


class _Builder:
    def __init__(self, text: str, file: str) -> None:
        self.text = text
        self.events = YAML(typ="safe", pure=True).parse(text)
        self.document = Document(file, None)
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0
        self.aliases = 0

    def build(self) -> Document:
        for event in self.events:
            if isinstance(event, events.NodeEvent):
                value = self.value(event, ())
                if value is not None and self.document.data is not None:
                    self.refuse(
                        event, "a second document starts", "Keep one study or model a file."
                    )
                self.document.data = self.document.data if value is None else value
        return self.document

    def value(self, event: Any, key: Key) -> Any:
        if len(key) > limits.YAML_DEPTH:
            self.refuse(event, f"nesting is deeper than {limits.YAML_DEPTH} levels", "Flatten it.")
        if isinstance(event, events.AliasEvent):
            return self.alias(event)
        if (event.tag and not str(event.tag).startswith("tag:yaml.org,2002:")) or (
            "python" in str(event.tag)
        ):
            self.refuse(event, f"the tag {shorten(event.tag)} means nothing here", "Remove it.")
        before = self.values
        self.count(event, 1)
        if isinstance(event, events.MappingStartEvent):
            value: Any = self.mapping(key)
        elif isinstance(event, events.SequenceStartEvent):
            value = self.sequence(event, key)
        else:
            value = None if event.style is None and event.value in _NULLS else event.value
        if event.anchor:
            self.anchors[event.anchor] = (value, self.values - before)
        return value

    def mapping(self, key: Key) -> dict[str, Any]:
        result: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                self.refuse(event, "a key is not plain text", "Write `name: value`.")
            name = event.value.strip()
            first_line = self.document.place((*key, name))[1]
            self.locate(event, (*key, name))
            if name in result:
                self.document.fault(
                    (*key, name), f"this key is already on line {first_line}", "Keep one of them."
                )
            value = self.value(next(self.events), (*key, name))
            parents = value if isinstance(value, list) else [value]
            if name == _MERGE and all(isinstance(parent, dict) for parent in parents):
                inherited = {k: v for parent in reversed(parents) for k, v in parent.items()}
            else:
                result[name] = value
        return inherited | result

    def sequence(self, start: Any, key: Key) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), events.SequenceEndEvent):
            self.locate(event, (*key, len(items)))
            items.append(self.value(event, (*key, len(items))))
        source = self.text[start.start_mark.index : event.end_mark.index]
        numbers_only = start.flow_style and re.fullmatch(r"\[[-−0-9,\s]*\]", source)
        if numbers_only and re.search(r"\d,\d", source) and re.search(r",\s+\S*\d", source):
            self.document.fault(
                key,
                f"the commas in {shorten(source)} could mark decimals or separate values",
                "Write decimal points, and a space after each comma.",
            )
        return items

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            self.refuse(
                event,
                f"the alias *{shorten(event.anchor)} has no finished anchor before it",
                "Define the anchor first, or quote text that starts with *.",
            )
        self.aliases += 1
        if self.aliases > limits.YAML_ALIASES:
            self.refuse(event, f"there are over {limits.YAML_ALIASES} aliases", "Use fewer.")
        value, size = self.anchors[event.anchor]
        self.count(event, size)
        return copy.deepcopy(value)

    def count(self, event: Any, values: int) -> None:
        self.values += values
        if self.values > limits.YAML_VALUES:
            self.refuse(
                event,
                f"the file holds over {limits.YAML_VALUES} values, with aliases expanded",
                "Use fewer aliases. Long lists of points belong in a `points:` table.",
            )

    def locate(self, event: Any, key: Key) -> None:
        self.document.places[key] = (self.document.file, event.start_mark.line + 1)

    def refuse(self, event: Any, cause: str, fix: str) -> NoReturn:
        raise refusal(self.document.file, cause, fix, event.start_mark.line + 1)
