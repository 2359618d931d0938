"""Refusing names that would not reach a cluster job as they are.

Snakemake writes a job's command with Python's quoting and not the shell's. What the two read
differently would name another file, or be run as a command.
"""

import sys
from collections.abc import Iterable
from pathlib import Path

from epicore.errors import Fault, InputError

_CAUSE = "Snakemake cannot pass this to a cluster job"


def check_cluster_texts(studies: Iterable[str], arguments: Iterable[str]) -> None:
    """`studies` are names; `arguments` are the paths and settings on a job's command line."""
    fixes = {
        text: "Write it without backslashes and quotation marks."
        for text in arguments
        if not _survives_repr(text)
    }
    for name in studies:
        if "," in name or name != name.strip("'\""):
            fixes[name] = "Rename the study file, without commas and quotation marks."
    here = str(Path.cwd())
    if set(here) & set('$`"\\') or not _survives_repr(here):
        fixes[here] = "Work in a folder whose path has no $, backslash or quotation mark."
    if not _is_one_word(sys.executable):
        fixes[sys.executable] = "Install epicore under a path without spaces or punctuation."
    if fixes:
        raise InputError(Fault(text, None, "", _CAUSE, fix) for text, fix in fixes.items())


def _survives_repr(text: str) -> bool:
    quoted = repr(text)
    return "\\" not in quoted and (quoted[0] == "'" or not set(text) & set("$`"))


def _is_one_word(text: str) -> bool:
    return all(letter.isalnum() or letter in "@%+=:,./-_~" for letter in text)
