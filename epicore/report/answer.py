"""The answer, in a few sentences and one table."""

import numpy as np
import pandas as pd

from epicore.report.wording import count, number, percent
from epicore.storage.results import Results
from epicore.study.labels import axis_label
from epicore.threshold.criteria import contradicted

_ONE_POINT = ("growth_rate", "growth_rate_se", "R0", "p_extinct", "p_extinct_low", "p_extinct_high")


def answer_sentences(results: Results) -> list[str]:
    study = results.study
    if study.design.kind == "sensitivity":
        return _drivers(results.table("sensitivity"))
    rate, r0 = (results.summary[name].to_numpy().ravel() for name in ("growth_rate", "R0"))
    known = ~np.isnan(rate)
    if not known.any():
        share = results.summary["p_extinct"]
        spread = f"from {percent(float(share.min()))} to {percent(float(share.max()))}"
        extinct = (
            f" Extinction by the end of the horizon runs {spread}." if share.notnull().any() else ""
        )
        return [f"The growth rate is undefined, so there is no sharp threshold.{extinct}"]
    if study.design.size == 1:
        error = float(results.summary["growth_rate_se"].item())
        fate = "invades" if rate[0] > 0 else "dies out"
        exact = error <= 1e-12 * abs(rate[0])
        precision = "no sampling error" if exact else f"standard error {error:.1g}"
        if abs(rate[0]) <= 2 * error:
            fate = "is at the threshold"
        return [f"A small infection {fate}: its growth rate is {rate[0]:+.4g} ({precision})."]
    sentences = [*_critical(results), *_without_threshold(results)] if study.along else []
    points = count(int(known.sum()), "point") + ("" if known.all() else " that have a growth rate")
    sentences.append(
        f"A small infection dies out at {percent((rate[known] < 0).mean())} of the {points}."
    )
    errors = results.summary["growth_rate_se"].to_numpy().ravel()
    misled = contradicted("persistence", r0 > 1, rate, errors) | contradicted(
        "extinction", r0 < 1, rate, errors
    )
    if wrong := misled[known].mean():
        sentences.append(
            f"R0, which ignores noise, gives the wrong answer at {percent(wrong)} of them."
        )
    return sentences


def _critical(results: Results) -> list[str]:
    study, table = results.study, results.boundary
    along = study.design.axis(str(study.along))
    others = [axis.name for axis in study.design.axes if axis is not along and len(axis.values) > 1]
    rows = table[table["method"] == "growth_rate"].dropna(subset="critical")
    name = axis_label(study, along)
    if rows.empty:
        if len(along.values) == 1:
            return [
                f"The boundary's axis, {along.name}, has one value: set boundary.along to another."
            ]
        span = f"{along.values.min():g} to {along.values.max():g}"
        return [f"No critical value was found as the {name} goes from {span}."]
    if rows["extinct_side"].nunique() > 1 or (others and rows.duplicated(others).any()):
        return [f"The growth rate crosses zero in both directions along the {name}: see the table."]

    def at(row: pd.Series) -> str:
        where = ", ".join(f"{other} = {row[other]:g}" for other in others)
        critical, low, high = (number(row[column]) for column in ("critical", "low", "high"))
        if others:
            return f"{critical} at {where}"
        return critical if low == high else f"{critical} (95% interval {low} to {high})"

    ordered = rows.sort_values(others if len(others) == 1 else "critical")
    first, last = ordered.iloc[0], ordered.iloc[-1]
    lead = f"The infection dies out when the {name} is {first['extinct_side']}"
    if len(rows) == 1:
        return [f"{lead} {at(first)}."]
    if number(rows["critical"].min()) == number(rows["critical"].max()):
        return [
            f"{lead} {number(first['critical'])}, "
            f"at each {' and '.join(others)} that has a threshold."
        ]
    return [f"{lead} a critical value, which goes from {at(first)} to {at(last)}."]


def _without_threshold(results: Results) -> list[str]:
    """Where the boundary leaves the grid, as it does once noise alone is enough."""
    study, rate = results.study, results.summary["growth_rate"]
    if rate.ndim != 2:
        return []
    sentences = []
    for fate, everywhere in (("dies out", rate < 0), ("invades", rate > 0)):
        flags = everywhere.all(study.along)
        (other,) = flags.dims
        grid, chosen = np.sort(flags[other]), np.sort(flags[other][flags])
        if 0 < len(chosen) < len(grid) and (grid[-len(chosen) :] == chosen).all():
            sentences.append(
                f"From {other} = {chosen[0]:g} up it {fate} at every {study.along} tried."
            )
    return sentences


def _drivers(table: pd.DataFrame) -> list[str]:
    sentences = []
    for output, rows in table.dropna(subset="ST").groupby("output", sort=False):
        top = rows.loc[rows["ST"].idxmax()]
        sentences.append(
            f"{output} depends most on {top['parameter']} (total index {top['ST']:.2f}, "
            f"partial rank correlation {top['prcc']:+.2f})."
        )
    return sentences or ["No output has sensitivity indices; the warnings say why."]


def answer_table(results: Results) -> pd.DataFrame:
    study, summary = results.study, results.summary
    if study.design.kind == "sensitivity":
        table = results.table("sensitivity")
        shown = {
            name: _with_interval(table, name, f"{name}_low", f"{name}_high", ".2f")
            for name in ("S1", "ST", "prcc")
        }
        return table[["output", "parameter"]].assign(**shown)
    if study.along is None or study.design.size == 1:
        names = [*(axis.name for axis in study.design.axes), *_ONE_POINT]
        return pd.DataFrame({name: summary[name].to_numpy().ravel() for name in names})
    return _critical_table(results)


def _critical_table(results: Results) -> pd.DataFrame:
    """A row a line, a column a method."""
    study, summary, table = results.study, results.summary, results.boundary.copy()
    others = [name for name in study.design.dims if name != study.along]
    table["line"] = table.groupby(others, sort=False).ngroup() if others else 0
    table = table[table["line"] < 1000]
    table["text"] = _with_interval(table, "critical", "low", "high", ".4g")
    result = table.groupby("line")[others].first() if others else pd.DataFrame(index=[0])
    for method, level, title, words in (
        (
            "growth_rate",
            0,
            f"critical {study.along} (95% interval)",
            ("dies out throughout", "invades throughout"),
        ),
        (
            "p_extinct",
            0.5,
            "50% extinct at the horizon",
            ("under 50% throughout", "over 50% throughout"),
        ),
        ("R0", 1, "R0 = 1", ("below 1 throughout", "above 1 throughout")),
    ):
        found = table[table["method"] == method].groupby("line")["text"].agg("; ".join)
        values = summary[method].transpose(*others, study.along).to_numpy()
        values = values.reshape(-1, study.line_length)[: len(found)]
        instead = np.select(
            [(values <= level).all(axis=1), (values > level).all(axis=1)], words, "undefined"
        )
        result[title] = found.where(found != "–", instead)
    return result


def _with_interval(table: pd.DataFrame, value: str, low: str, high: str, form: str) -> list[str]:
    def show(x: float) -> str:
        return "–" if np.isnan(x) else format(x, form)

    def end(x: float) -> str:
        return "off the axis" if np.isnan(x) else show(x)

    return [
        show(x) if np.isnan(x) or show(a) == show(b) != "–" else f"{show(x)} ({end(a)} to {end(b)})"
        for x, a, b in table[[value, low, high]].astype(float).itertuples(index=False)
    ]
