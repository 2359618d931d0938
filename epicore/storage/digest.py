"""Short names for content."""

import hashlib
import re
from functools import cache
from pathlib import Path

import numpy as np

DIGEST_LENGTH = 16
_PACKAGE = Path(__file__).parents[1]


def digest(*parts: object) -> str:
    """Parts are arrays, or values whose `repr` is the same in every process."""
    hasher = hashlib.sha256()
    for part in parts:
        content = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        hasher.update(len(content).to_bytes(8, "little") + content)
    return hasher.hexdigest()[:DIGEST_LENGTH]


@cache
def code_digest(*patterns: str) -> str:
    """Of the package's files that match, apart from comments, docstrings and blank lines."""
    files = sorted({file for pattern in patterns for file in _PACKAGE.glob(pattern)})
    return digest(*(_code_of(file) for file in files if file.is_file()))


def _code_of(file: Path) -> list[str]:
    text = file.read_text(encoding="utf-8")
    if file.suffix == ".py":
        text = re.sub(r'(?ms)(\A|:\n) *""".*?"""', r"\1", text)
        text = re.sub(r"(?m)(^ *|  )# .*$", "", text)
    return [line for line in text.splitlines() if line.strip()]
