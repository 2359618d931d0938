"""Names pasted from an equation editor, whose italic 𝐸 is another character than E."""

import re
from collections.abc import Iterable
from typing import Any

from epicore.reading.document import Document, Key
from epicore.reading.tokens import NAME
from epicore.reading.typography import plain_letters

_FREE_TEXT = ("description", "unit", "source", "name", "title", "model", "points")


class Spellings:
    """Gives a word the spelling it was declared with. Two declared names always stay two."""

    def __init__(self, declared: Iterable[str]) -> None:
        names = list(declared)
        self.declared = set(names)
        self.by_plain_letters = {plain_letters(name): name for name in reversed(names)}

    def of(self, word: str) -> str:
        if word in self.declared:
            return word
        return self.by_plain_letters.get(plain_letters(word), word)

    def apply(self, document: Document) -> bool:
        """Respell the document's keys and expressions. Returns whether any changed."""
        if f"{document.data}{self.declared}".isascii():
            return False
        respelt = self._respelt(document, document.data, (), ())
        changed, document.data = respelt != document.data, respelt
        return changed

    def _respelt(self, document: Document, value: Any, old: Key, new: Key) -> Any:
        if old in document.places:
            document.places[new] = document.places[old]
        if old in document.faulty:
            document.faulty.add(new)
        if isinstance(value, list):
            return [self._respelt(document, v, (*old, i), (*new, i)) for i, v in enumerate(value)]
        if isinstance(value, dict):
            result: dict[str, Any] = {}
            for key, item in value.items():
                name = key if self.of(key) in (*value, *result) else self.of(key)
                result[name] = self._respelt(document, item, (*old, key), (*new, name))
            return result
        if not isinstance(value, str) or old[-1] in _FREE_TEXT or old[0] == "figures":
            return value
        return re.sub(NAME, lambda word: self.of(word[0]), value)
