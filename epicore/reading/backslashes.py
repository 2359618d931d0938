r"""TeX in double quotes, where YAML takes the \b of "$\beta$" for a backspace."""

import re

# As in Pandoc, so that "$5 to $10" holds no mathematics.
MATHEMATICS = re.compile(r"(?<!\\)\$(?=[^\s$])([^$]*[^\s$\\])\$(?![0-9])")

_ESCAPE = re.compile(r"\\(?:(?P<command>[abefnrtvLNP](?=[A-Za-z]))|.)")
_GREEK = re.compile(
    r"\\(?:(?P<command>alpha|beta|epsilon|eta|rho|tau|theta|var(?:epsilon|phi|rho|theta)"
    r"|Lambda|Phi|Psi|(?<!\w\\)nu)(?![A-Za-z])|.)"
)


def with_tex_escaped(source: str) -> str:
    """A double-quoted scalar as it is written, with the backslashes of TeX commands doubled."""

    def doubled(escape: re.Match[str]) -> str:
        return f"\\{escape[0]}" if escape["command"] else escape[0]

    return _GREEK.sub(doubled, MATHEMATICS.sub(lambda m: _ESCAPE.sub(doubled, m[0]), source))
