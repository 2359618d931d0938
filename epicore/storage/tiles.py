"""A tile is one job's share of the work. Its name says what it covers and digests its content."""

import re
from typing import NamedTuple

TILE_PATTERN = r"points\d+-\d+_paths\d+-\d+_[0-9a-f]+"
LINES_PATTERN = r"lines\d+-\d+_[0-9a-f]+"


def _span(numbers: range) -> str:
    return f"{numbers.start}-{numbers.stop - 1}"


def _spans(name: str) -> list[range]:
    return [range(int(first), int(last) + 1) for first, last in re.findall(r"(\d+)-(\d+)", name)]


class Tile(NamedTuple):
    """Some paths at some points."""

    points: range
    paths: range
    content: str

    @property
    def name(self) -> str:
        return f"points{_span(self.points)}_paths{_span(self.paths)}_{self.content}"

    @classmethod
    def named(cls, name: str) -> "Tile":
        points, paths = _spans(name)
        return cls(points, paths, name.rpartition("_")[2])


class Lines(NamedTuple):
    """The growth rates and crossings of some lines of points along the boundary's axis."""

    lines: range
    content: str

    @property
    def name(self) -> str:
        return f"lines{_span(self.lines)}_{self.content}"

    @classmethod
    def named(cls, name: str) -> "Lines":
        return cls(_spans(name)[0], name.rpartition("_")[2])
