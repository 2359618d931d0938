"""The table of printed values beside ours."""

import math
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from epicore.errors import BadValue
from epicore.published.claims import ClaimSpec, read_claims
from epicore.published.quantities import Quantities
from epicore.published.verdicts import AGREEMENTS, judge_claim, judge_number

COLUMNS = ["paper", "study", "where", "about", "printed", "ours", "ours_se", "test", "verdict"]


def comparison_table(claims_file: Path, studies: Mapping[str, Quantities]) -> pd.DataFrame:
    spec, document = read_claims(claims_file, list(studies))
    rows = []
    for paper, by_study in spec.papers.items():
        for study, claims in by_study.items():
            for index, claim in enumerate(claims):
                try:
                    rows.append((paper, study, *_row(claim, studies[study])))
                except BadValue as error:
                    document.fault(("papers", paper, study, index), error.cause, error.fix)
    document.raise_faults()
    return pd.DataFrame(rows, columns=COLUMNS)


def _row(claim: ClaimSpec, quantities: Quantities) -> tuple[str | float, ...]:
    ours = quantities.value(claim.ours)
    error = quantities.value(claim.error) if claim.error else None
    if claim.holds_if:
        verdict = judge_claim(quantities.value(claim.holds_if, ours=ours))
    else:
        verdict = judge_number(claim.printed, ours, error)
    spread = math.nan if error is None else error
    return claim.where, claim.about, claim.printed, ours, spread, claim.holds_if or "", verdict


def render_comparison(table: pd.DataFrame) -> str:
    environment = Environment(
        loader=PackageLoader("epicore", "published"), autoescape=True, undefined=StrictUndefined
    )
    shown = table.assign(
        value=list(map(_with_error, table["ours"], table["ours_se"])),
        agrees=table["verdict"].isin(AGREEMENTS),
    )
    papers = {paper: rows.to_dict("records") for paper, rows in shown.groupby("paper", sort=False)}
    return environment.get_template("comparison.html.j2").render(
        papers=papers, rows=len(shown), agreeing=int(shown["agrees"].sum())
    )


def _with_error(value: float, error: float) -> str:
    if math.isnan(value):
        return "none"
    if not error > 1e-12 * abs(value):  # none, or rounding alone
        return f"{value:.6g}"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"
