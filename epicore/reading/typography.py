"""Arithmetic as journals print it, to arithmetic as it is typed.

Copying from a page flattens exponents, and a raised dot is a decimal point in some journals and a
product in others. Either would still parse, as another number, so what has two readings is refused.
"""

import re
import unicodedata

from epicore.errors import BadValue, shorten
from epicore.reading.tokens import NAME, NUMBER, SUPERSCRIPTS

# One printed sign of each kind is kept until the checks are done: it shows that text was pasted.
_ONE_OF_A_KIND = str.maketrans(
    dict.fromkeys("–‐‑‒﹣", "−")
    | dict.fromkeys("⋅∙", "·")
    | dict.fromkeys("✕⨯", "×")
    | dict.fromkeys("∗⁎", "*")
    | dict.fromkeys("÷∕", "/")
    | dict.fromkeys("≤⩽≦", "<=")
    | dict.fromkeys("≥⩾≧", ">=")
    | {"≠": "!="}
    | dict.fromkeys("\u2002\u2003\u2004\u2005\u2006\u2008\u200a\u205f\n\t", " ")
)
_TYPED = str.maketrans({"−": "-", "·": "*", "×": "*"})
_LOWERED = str.maketrans(SUPERSCRIPTS, "0123456789-+")
_FRACTIONS = "¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"

_START = r"(?<![\w.])(?<![0-9.][eE][-−+])"  # of a number, and not within a name or an exponent
_NO_POWER = r"(?! *(?:\^|\*\*))"
_WHOLE_END = r"(?![\w.])"
_EXPONENT = rf"0?[1-9][0-9]?{_WHOLE_END}{_NO_POWER}"
_SCIENTIFIC = re.compile(
    r"(?P<digits>[-−+]?[0-9]+(?:\.[0-9]+|·[0-9]+(?= *[×xX]))?) *"
    r"(?:[×xX·] *10 ?[-−](?P<flat>[0-9]{1,2})|[xX] *10\^(?P<raised>[-−+]?[0-9]+|\([-+]?[0-9]+\)))"
)
_RAISED_POINT = re.compile(
    rf"{_START}(?:(?P<whole>[0-9]+)·|(?P<spaced>[01]) *· *)"
    rf"(?!10 *(?:\^|\*\*|[-−][0-9]))(?P<decimals>[0-9]+)(?![0-9.])"
)
# French and Russian texts multiply with a point on the line: 2.10^-3.
_POINT_AS_TIMES = re.compile(rf"{_START}([1-9])\.10(?:\^\(?([-−+]?[0-9]+)|([-−][0-9]+)$)")
_FLAT_POWERS = [
    re.compile(pattern)
    for pattern in (
        rf"{_START}{NUMBER} *[×·xX] *10 *(?P<sign>[-−+]) *(?P<power>{NUMBER}){_WHOLE_END}",
        r"(?:^|\()10(?P<sign>−)(?P<power>[0-9]\.[0-9]+)(?=$|\))",
        rf"{_START}{NUMBER} *\* *10(?P<sign> *− *| ?-)(?P<power>{_EXPONENT})",
        rf"{_START}{NUMBER} *[×·] *10(?P<sign>)(?P<power>[1-9]|1[0-9]){_WHOLE_END}{_NO_POWER}",
        rf"{_START}(?<!\^)(?<!\*\*)10 ?(?P<sign>−)(?P<power>{_EXPONENT})",
        rf"[×·] *10 ?(?P<sign>-)(?P<power>{_EXPONENT})",
        rf"(?:^|\()10(?P<sign> *− *| ?-)(?P<power>{_EXPONENT})(?=$|\))",
    )
]


def typed_form(text: str) -> str:
    """The same arithmetic in ASCII signs and digits. Raises `BadValue` if it has two readings."""
    written, text = text, _plain_characters(text).strip()
    if "\u00ad" in text:
        cause = f"'{shorten(written)}' holds a soft hyphen, which is unseen and may mean a minus"
        raise BadValue(cause, "Type the number again.")
    if whole := _SCIENTIFIC.fullmatch(text):
        power = f"-{whole['flat']}" if whole["flat"] else whole["raised"].strip("()")
        return f"{whole['digits'].replace('·', '.')}e{power}".translate(_TYPED)
    if "·" in text:
        text = _RAISED_POINT.sub(lambda dot: _decimal(dot, written), text)
    if "10" in text:
        _refuse_flat_powers(text, written)
    return text.translate(_TYPED)


def plain_letters(word: str) -> str:
    """Italic, bold and full-width characters as ordinary ones. Raised and lowered ones stay."""
    if word.isascii():
        return word
    styles = ("<font>", "<wide>", "<compat>")
    return "".join(
        unicodedata.normalize("NFKC", c) if unicodedata.decomposition(c).startswith(styles) else c
        for c in word
    )


def _plain_characters(text: str) -> str:
    if not text.isascii():
        text = re.sub(f"[{SUPERSCRIPTS}]+", lambda up: f"^({up[0].translate(_LOWERED)})", text)
        # Names are matched only to pass over them: t½ is one.
        text = re.sub(
            rf"(?:(?<![\w.])(?P<whole>[0-9]+) ?)?"
            rf"(?P<fraction>[{_FRACTIONS}]|(?<![\w.])[0-9]⁄[0-9]+)"
            rf"|(?P<digit_or_sign>(?![0-9])\d|[^\w\x00-\x7f])|{NAME.pattern}",
            _plain_piece,
            text,
        )
    return text.translate(_ONE_OF_A_KIND)


def _plain_piece(piece: re.Match[str]) -> str:
    if piece["fraction"]:
        fraction = unicodedata.normalize("NFKC", piece["fraction"]).replace("⁄", "/")
        return f"({piece['whole']}+{fraction})" if piece["whole"] else f"({fraction})"
    return plain_letters(piece[0]) if piece["digit_or_sign"] else piece[0]


def _decimal(dot: re.Match[str], written: str) -> str:
    whole, decimals = dot["whole"] or dot["spaced"], dot["decimals"]
    if dot["whole"] == "0":  # nobody multiplies by zero
        return f"0.{decimals}"
    raise BadValue(
        f"the raised dot in '{shorten(written)}' could mark decimals or a product",
        f"Write {shorten(whole)}.{shorten(decimals)} or {shorten(whole)}*{shorten(decimals)}.",
    )


def _refuse_flat_powers(text: str, written: str) -> None:
    if low := _POINT_AS_TIMES.search(text):
        power = shorten(low[2] or low[3]).translate(_TYPED)
        raise BadValue(
            f"the point in '{shorten(written)}' could mark decimals or multiply a power of ten",
            f"Write {low[1]}e{power} for the power of ten, or else {low[1]}.1 with no last zero.",
        )
    for pattern in _FLAT_POWERS:
        if flat := pattern.search(text):
            sign, power = flat["sign"].strip().translate(_TYPED), flat["power"]
            otherwise = f"(10) {sign} {power}" if sign else f"*10{power}"
            raise BadValue(
                f"'{shorten(written)}' may hold a power of ten whose exponent is no longer raised",
                f"Write 10^{sign}{power} for the power, or else {otherwise}.",
            )
