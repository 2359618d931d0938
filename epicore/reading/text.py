"""Bytes to text, whatever editor or spreadsheet saved them."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from epicore.errors import refusal, suggest

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LOOK_ALIKES = (
    {"\u00b5": "\u03bc"}  # the micro sign is the only mu that Windows-1252 has
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", "")
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")  # xlsx and ods, xls, gzip
# Nearly any bytes decode as Windows-1252. These show that they are something else.
_NOT_WESTERN = re.compile(
    rb"[\xc2\xc3\xce\xcf][\x80-\xbf]|\xe2[\x80\x88][\x80-\xbf]"  # UTF-8 among the rest
    rb"|[\xc0-\xff]{3}|[\x80-\x95\x98-\x9f\xa1-\xff]{4}"  # a word in another script
)
_CONTROL_BYTES = bytes([*range(9), 11, 12, *range(14, 32), 127])
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text with Unix line ends and one spelling for each letter."""
    return as_text(read_bytes(path, most_bytes), path)


def as_text(content: bytes, path: Path) -> str:
    text = normalize(_decode(content, path)).removesuffix("\x1a")
    if control := _first_control(text):
        raise refusal(
            path,
            f"holds the control character U+{ord(control[0]):04X}, so it is not plain text",
            "Save it as plain text in UTF-8 (from a spreadsheet: as CSV).",
            line=text.count("\n", 0, control.start()) + 1,
        )
    return text


def _first_control(text: str) -> re.Match[str] | None:
    # For a large table, this test is ten times as fast as the search.
    if text.isascii() and len(text.encode().translate(None, _CONTROL_BYTES)) == len(text):
        return None
    return _CONTROL.search(text)


def normalize(text: str) -> str:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.isascii():
        return text
    # Escapes and file names can hold half characters, which cannot be printed or saved.
    text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    for look_alike, plain in _LOOK_ALIKES.items():
        text = text.replace(look_alike, plain)
    # Before a digit, a soft hyphen may be a minus that a PDF lost. It stays, to be refused.
    text = re.sub("\u00ad(?![0-9.])", "", text)
    return unicodedata.normalize("NFC", text)


def beside(folder: Path, written: str) -> Path:
    """A path written in a study file, on any system."""
    path = folder
    for part in Path(re.sub("^~(?=/)", lambda _: _home(), written.replace("\\", "/"))).parts:
        # The written name has been normalised, and the one on disk may not be.
        on_disk = [] if part.isascii() and " " not in part else _names_in(path)
        spellings = [name for name in on_disk if normalize(name) == part]
        path /= spellings[0] if spellings and part not in spellings else part
    return path


def _home() -> str:
    return os.path.expanduser("~")  # noqa: PTH111 (never raises)


def _names_in(folder: Path) -> list[str]:
    try:
        return sorted(entry.name for entry in folder.iterdir())
    except (OSError, ValueError):
        return []


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except (FileNotFoundError, ValueError):  # the latter for a name that no file can have
        neighbours = [name for name in _names_in(path.parent) if "." in name[1:]]
        fix = suggest(path.name, neighbours) if neighbours else "Check the path."
        raise refusal(path, "there is no such file", fix) from None
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}", "Name a readable file.") from None
    if len(content) > most_bytes:
        raise refusal(
            path,
            f"is larger than the limit of {most_bytes // 10**6} MB",
            "Check that it is the right file. Long lists of points belong in a `points:` table.",
        )
    return content


def _decode(content: bytes, path: Path) -> str:
    if content.startswith(_WORKBOOKS):
        fix = "Unpack the file, or save it as text. A table may be CSV or .xlsx with no password."
        raise refusal(path, "is a workbook or an archive, not text", fix)
    for encoding in _likely_encodings(content):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
    raise refusal(path, "is not UTF-8, UTF-16 or Windows-1252 text", "Save it as UTF-8.", line)


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return [encoding]
    # Unmarked UTF-16 of mostly Latin text has a zero in every other byte.
    head = content[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return [encoding]
    return (
        ["utf-8"] if not content.isascii() and _NOT_WESTERN.search(content) else ["utf-8", "cp1252"]
    )
