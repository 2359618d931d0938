"""What a claim's expressions may name: a one-point study's parameters, definitions and results."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import stats

from epicore.errors import BadValue, refusal, suggest
from epicore.reading.expression import parse_expression
from epicore.reading.tree import Tree, names_in, substitute
from epicore.storage.files import read_dataset
from epicore.study.study import Study
from epicore.threshold.criteria import at_disease_free


class Quantities:
    def __init__(self, study: Study, folder: Path, details: Iterable[str]) -> None:
        self.study = study
        if self.study.design.size != 1:
            fix = "Remove its axes, or its entries in the file of claims."
            raise refusal(folder, "a study with printed values must have one point", fix)
        summary = read_dataset(folder / "summary.nc").squeeze(self.study.design.dims, drop=True)
        self.results = {str(name): float(a) for name, a in summary.data_vars.items() if not a.ndim}
        for file in list(details)[:1]:
            self.results |= _of_detail(read_dataset(Path(file), Path(file).stem))

    def value(self, text: str, **extra: float) -> float:
        """Compartments stand for their disease-free values. NaN if any part has no value."""
        model, tree = self.study.model, self._expanded(parse_expression(text))
        numbers = {name: np.array([value]) for name, value in (self.results | extra).items()}
        known = {**numbers, **self.study.points([0])}
        for name in names_in(tree):
            if name not in known:
                valid = [*known, *model.spec.define]
                raise BadValue(f"the study has no '{name}'", suggest(name, valid))
            if np.isnan(known[name][0]):  # a comparison with NaN would pass for a plain no
                return np.nan
        return float(at_disease_free(model, tree, known)[0])

    def _expanded(self, tree: Tree) -> Tree:
        definitions = self.study.model.spec.define
        used = [name for name in names_in(tree) if name in definitions]
        return substitute(tree, {n: self._expanded(parse_expression(definitions[n])) for n in used})


def _of_detail(detail: xr.Dataset) -> dict[str, float]:
    found = {}
    for name in detail["quantity"].to_numpy():
        data = detail.sel(quantity=name)
        for variable in ("time_average", "time_average_se", "limit"):
            found[f"{variable}_{name}"] = float(data[variable])
        if data["law"] == "inverse_gamma":
            law = stats.invgamma(float(data["law_shape"]), scale=float(data["law_scale"]))
            final = data["final"].dropna("path")
            distance = stats.ks_1samp(final, law.cdf).statistic if len(final) else np.nan
            found[f"law_distance_{name}"] = float(distance)
    for name in detail["bound"].to_numpy() if "bound" in detail.dims else []:
        for part in ("applies", "exceeded", "excess"):
            found[f"{name}_{part}"] = float(detail[f"bound_{part}"].sel(bound=name))
    if "distance_rate" in detail:
        found["convergence_rate"] = float(detail["distance_rate"].min(skipna=False))
    return found
