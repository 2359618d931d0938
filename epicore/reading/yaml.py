"""YAML to documents, from the parser's events so that limits apply before anything is built."""

import copy
import re
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from epicore.errors import Fault, InputError, refusal, shorten
from epicore.reading import limits
from epicore.reading.backslashes import with_tex_escaped
from epicore.reading.document import Document, Key
from epicore.reading.text import normalize, read_text
from epicore.reading.tokens import NUMBER, comma_may_join, is_zero_padded

_NULLS = ("", "~", "null", "Null", "NULL")
_MERGE = "<<"
_MISSPELT_PAIR = re.compile(r"(\w+) *[:=] *(\S.*)")
# What a line that does not parse may hold, and what to do about it.
_FIX_FOR_LINE = {
    r"^[\s-]*\w+ *=": "Write `name: value`, with a colon in place of =.",
    r"^[\s-]*\w+:[^\s]": "Put a space after the colon.",
    r"[“”„‘’]": "Replace the curly quotes with straight ones.",
    r'"[^"]*\$[^"]*\\': r"Put text with a backslash in single quotes: '$\sigma$'.",
    r'".*\\': "Write a path with /, and put other text with a backslash in single quotes.",
    r"^```": "Remove the lines of backticks.",
    r"^\s*[–−•]": "Start a list's item with a plain hyphen.",
    r"\{.*\w\[": "Use round brackets. For an index, write a name such as S_1.",
}


def read_yaml(path: Path) -> Document:
    document = parse_yaml(read_text(path, limits.YAML_BYTES), str(path))
    if not isinstance(document.data, dict):
        cause = "is empty" if document.data is None else "does not hold `key: value` lines"
        fix = "Write one `key: value` a line, with a space after the colon."
        raise refusal(path, cause, fix, line=1)
    return document


def parse_yaml(text: str, file: str) -> Document:
    text = "\n".join(map(_without_harmless_tabs, text.split("\n")))
    builder = _Builder(text, file)
    try:
        return builder.build()
    # ruamel asserts on an unknown %YAML version, and lets a bad \U escape through to chr().
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        raise InputError(builder.document.faults + _syntax_faults(error, text, file)) from None


def _without_harmless_tabs(line: str) -> str:
    """The parser refuses most tabs, but only those that indent are ambiguous."""
    content = line.lstrip(" \t")
    indent = len(line) - len(content) if content[:1] not in ("", "#") else 0
    return line[:indent] + line[indent:].replace("\t", " ")


def _syntax_faults(error: Exception, text: str, file: str) -> list[Fault]:
    lines = text.split("\n")
    mark, context = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    if mark and text[mark.index : mark.index + 1] == "\t":
        return [
            Fault(file, number, "", "this line is indented with a tab", "Indent it with spaces.")
            for number, line in enumerate(lines, start=1)
            if re.match(r" *\t", line)
        ]
    cause = f"this is not valid YAML: {shorten(getattr(error, 'problem', None) or error, 100)}"
    if mark and context and context.line != mark.line:
        cause += f" ({getattr(error, 'context', '')} from line {context.line + 1})"
    fix = "Check indentation, brackets and the space after each colon. Quote text that has a colon."
    if not mark:
        return [Fault(file, None, "", cause, fix)]
    # The parser often notices a slip only on the next line.
    for index in (mark.line, context.line if context else mark.line, max(mark.line - 1, 0)):
        for pattern, known_fix in _FIX_FOR_LINE.items():
            if index < len(lines) and re.search(pattern, lines[index][:500].partition(" #")[0]):
                return [Fault(file, index + 1, "", "this is not valid YAML", known_fix)]
    return [Fault(file, mark.line + 1, "", cause, fix)]


def measure(data: Any) -> tuple[int, int]:
    """How many values the data holds, and how deeply they nest."""
    if not isinstance(data, dict | list) or not data:
        return 1, 0
    sizes, depths = zip(
        *map(measure, data.values() if isinstance(data, dict) else data), strict=True
    )
    return 1 + sum(sizes), 1 + max(depths)


def _may_hold_decimal_commas(items: list[Any]) -> bool:
    """As [0,5, 1] and [1,000] may. In [0,1,2] every comma is alike, so each separates values."""
    neighbours = list(pairwise(items))
    tight = [(a, b) for a, b in neighbours if b.start_mark.index == a.end_mark.index + 1]
    return any(
        comma_may_join(a.value, b.value)
        and not ("/" in a.value and "/" in b.value)
        and (len(tight) < len(neighbours) or is_zero_padded(b.value))
        for a, b in tight
        if not (a.style or b.style)
    )


def _runs_together(item: Any) -> bool:
    """YAML joins a further-indented `- 0.1` to the item above, which makes a subtraction."""
    gap = " ?" if item.end_mark.line > item.start_mark.line else ""
    return not item.style and bool(re.fullmatch(rf"-?{NUMBER}( -{gap}{NUMBER})+", item.value))


class _Builder:
    def __init__(self, text: str, file: str) -> None:
        self.text = text
        self.events = YAML(typ="safe", pure=True).parse(text)
        self.document = Document(file, None)
        self.anchors: dict[str, Any] = {}
        self.values = 0
        self.aliases = 0
        self.characters = len(text)  # with aliases expanded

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
        if isinstance(event, events.AliasEvent):
            return self.alias(event, key)
        if (event.tag and not str(event.tag).startswith("tag:yaml.org,2002:")) or (
            "python" in str(event.tag)
        ):
            self.refuse(event, f"the tag {shorten(event.tag)} means nothing here", "Remove it.")
        self.count(event, 1, len(key))
        if isinstance(event, events.MappingStartEvent):
            value: Any = self.mapping(event, key)
        elif isinstance(event, events.SequenceStartEvent):
            value = self.sequence(event, key)
        else:
            value = self.scalar(event)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def scalar(self, event: Any) -> str | None:
        if event.style is None and event.value in _NULLS:
            return None
        if event.style == '"':
            source = self.text[event.start_mark.index : event.end_mark.index]
            if "\\" in source and (escaped := with_tex_escaped(source)) != source:
                again = YAML(typ="safe", pure=True).parse(escaped)
                event = next(e for e in again if isinstance(e, events.ScalarEvent))
        return normalize(event.value)

    def mapping(self, start: Any, key: Key) -> dict[str, Any]:
        result: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                self.refuse(event, "a key is not plain text", "Write `name: value`.")
            name, following = normalize(event.value).strip(), next(self.events)
            if start.flow_style and self.has_no_colon(event, following):
                self.count(event, 1, len(key))
                self.stray_text(event, key, result)
                continue
            first_line = self.document.place((*key, name))[1]
            self.locate(event, (*key, name))
            if name in result:
                self.document.fault(
                    (*key, name), f"this key is already on line {first_line}", "Keep one of them."
                )
            value = self.value(following, (*key, name))
            parents = value if isinstance(value, list) else [value]
            if name == _MERGE and all(isinstance(parent, dict) for parent in parents):
                inherited = {k: v for parent in reversed(parents) for k, v in parent.items()}
            else:
                result[name] = value
        return inherited | result

    def has_no_colon(self, key: Any, value: Any) -> bool:
        if not isinstance(value, events.ScalarEvent) or value.value or value.style:
            return False
        return not self.text[key.end_mark.index :][:100].lstrip().startswith(":")

    def stray_text(self, event: Any, key: Key, result: dict[str, Any]) -> None:
        """Text between the commas of {...} that YAML would take as a key with no value."""
        text, last = event.value, next(reversed(result), "")
        before = result.get(last)
        if before is None and (*key, last) in self.document.faulty:
            return  # more of a value that a comma has already split
        if pair := _MISSPELT_PAIR.fullmatch(text):
            result[pair[1]] = pair[2]
            self.locate(event, (*key, pair[1]))
            fix = f"Write `{shorten(pair[1])}: {shorten(pair[2])}`, with a space after the colon."
            self.document.fault((*key, pair[1]), f"'{shorten(text)}' is not a key and a value", fix)
        elif (
            isinstance(before, str)
            and before[-1:].isdigit()
            and re.match(r"[0-9]|[0-9.eE-]+$", text)
            and "(" not in before
        ):
            result[last] = None
            cause = f"the comma in '{shorten(before)},{shorten(text)}' splits the value"
            fix = "Write a decimal point and no thousands separator. A list needs [...]."
            self.document.fault((*key, last), cause, fix)
        elif isinstance(before, str) and before.count("(") > before.count(")"):
            result[last] = None
            cause = f"inside {{...}}, the comma after '{shorten(before)}' ends the value"
            self.document.fault((*key, last), cause, "Put the whole expression in quotes.")
        else:
            self.locate(event, key)
            fix = "Write `name: value`. Inside {...}, put text that has a comma in quotes."
            self.document.fault(key, f"'{shorten(text)}' has no colon and value", fix)

    def sequence(self, start: Any, key: Key) -> list[Any]:
        items: list[Any] = []
        scalars = []
        while not isinstance(event := next(self.events), events.SequenceEndEvent):
            self.locate(event, (*key, len(items)))
            if isinstance(event, events.ScalarEvent):
                scalars.append(event)
                if _runs_together(event):
                    cause = f"'{shorten(event.value)}' could be several values or a subtraction"
                    fix = "Put commas between values in [...], and indent a list's items alike."
                    self.document.fault((*key, len(items)), cause, fix)
            items.append(self.value(event, (*key, len(items))))
        source = self.text[start.start_mark.index : event.end_mark.index]
        if start.flow_style and _may_hold_decimal_commas(scalars):
            self.document.fault(
                key,
                f"the commas in {shorten(source)} could mark decimals or separate values",
                "Write decimal points, and a space after each comma.",
            )
        return items

    def alias(self, event: Any, key: Key) -> Any:
        if event.anchor not in self.anchors:
            self.refuse(
                event,
                f"the alias *{shorten(event.anchor)} has no finished anchor before it",
                "Define the anchor first, or quote text that starts with *.",
            )
        self.aliases += 1
        if self.aliases > limits.YAML_ALIASES:
            self.refuse(event, f"there are over {limits.YAML_ALIASES} aliases", "Use fewer.")
        value = self.anchors[event.anchor]
        size, depth = measure(value)
        self.count(event, size, len(key) + depth)
        self.characters += len(str(value))
        if self.characters > limits.YAML_BYTES:
            cause = f"with aliases expanded the file is over {limits.YAML_BYTES // 10**6} MB"
            self.refuse(event, cause, "Use fewer aliases.")
        return copy.deepcopy(value)

    def count(self, event: Any, values: int, depth: int) -> None:
        if depth > limits.YAML_DEPTH:
            self.refuse(event, f"nesting is deeper than {limits.YAML_DEPTH} levels", "Flatten it.")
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
