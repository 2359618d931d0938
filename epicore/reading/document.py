"""Data read from a file, which remembers where each value stood and collects faults."""

from dataclasses import dataclass, field
from typing import Any

from epicore.arrays import Indices
from epicore.errors import MOST_FAULTS, Fault, InputError, shorten

Key = tuple[str | int, ...]


@dataclass
class Document:
    """Mappings, lists and text. Numbers stay text until a schema says they are numbers."""

    file: str
    data: Any
    places: dict[Key, tuple[str, int | None]] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    row_lines: Indices | None = None  # of a table that the document names
    faulty: set[Key] = field(default_factory=set)

    def place(self, key: Key) -> tuple[str, int | None]:
        """The file and line of a key, or of the nearest one around it."""
        for length in range(len(key), -1, -1):
            if key[:length] in self.places:
                return self.places[key[:length]]
        return self.file, None

    def fault(self, key: Key, cause: str, fix: str, row: int | None = None) -> None:
        file, line = self.place(key)
        if row is not None and self.row_lines is not None:
            line = int(self.row_lines[row])
        parts = (f"[{part + 1}]" if isinstance(part, int) else f".{shorten(part)}" for part in key)
        self.faults.append(Fault(file, line, "".join(parts).lstrip("."), cause, fix))
        self.faulty.add(key)
        if len(self.faults) >= MOST_FAULTS:
            raise InputError(self.faults)

    def within_limit(self, key: Key, amount: float, limit: int, what: str) -> bool:
        """Record a fault if what is at the key makes too much work."""
        if amount > limit:
            fix = "Check for a slip, or split it into several studies."
            self.fault(key, f"this makes over {limit:,} {what}", fix)
            return False
        return True

    def is_sound(self, *key: str | int) -> bool:
        """Whether nothing at, in or around the key is faulty. One slip should make one fault."""
        return not any(key[: len(other)] == other[: len(key)] for other in self.faulty)

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(self.faults)

    def section(self, name: str) -> "Document":
        """The part under one key, reporting to the same list of faults."""
        places = {key[1:]: place for key, place in self.places.items() if key[:1] == (name,)}
        faulty = {key[1:] for key in self.faulty if key[:1] == (name,)}
        return Document(self.file, self.data[name], places, self.faults, faulty=faulty)

    def get(self, *key: str) -> Any:
        """What is written at a key, valid or not; None if nothing is."""
        value = self.data
        for part in key:
            value = value.get(part) if isinstance(value, dict) else None
        return value

    def keys(self, *key: str) -> list[str]:
        """The keys written under a key, whether or not their values are valid."""
        section = self.get(*key)
        return list(section) if isinstance(section, dict) else []

    def put(self, key: tuple[str, ...], value: Any, place: tuple[str, int | None]) -> None:
        """Set a value that comes from somewhere else."""
        parent = self.data
        for depth, part in enumerate(key[:-1], start=1):
            if not isinstance(parent.get(part), dict):
                parent[part] = {}
                self.places[key[:depth]] = place
            parent = parent[part]
        parent[key[-1]] = value
        self.places = {k: p for k, p in self.places.items() if k[: len(key)] != key}
        self.places[key] = place
