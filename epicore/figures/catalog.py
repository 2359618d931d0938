"""Which figures a study makes, with their captions."""

from epicore.details.catalog import detail_captions
from epicore.study.study import Study

_HORIZON = (
    "The 50% contour lies where the growth rate is about ln(threshold/start)/t_end, or a little "
    "above when noise takes a surviving infection below the extinction threshold. It approaches "
    "the sharp threshold as the horizon grows and the extinction threshold shrinks."
)
_CAPTIONS = {
    "threshold_boundary": "The sharp threshold, where a small infection neither grows nor dies, "
    "against R0 = 1, the simulated 50% contour with its pointwise 95% band, and the published "
    f"criteria. Grey is what the criteria leave undecided. {_HORIZON}",
    "extinction_map": "The share of paths whose infected total is below the extinction threshold "
    "at the end of the horizon.",
    "growth_rate_map": "The growth rate of a small infection. Where it is positive the infection "
    "invades; where it is negative a small infection dies out at that rate.",
    "fadeout_time_map": "The time by which half of the paths have first fallen below the "
    "extinction threshold. Where fewer than half do so within the horizon, it is censored.",
    "sensitivity": "The share of each output's variance due to a parameter alone (first order) and "
    "with its interactions (total), and partial rank correlations, with 95% intervals.",
    "elasticities": "The percentage change in R0 for a 1% rise in each parameter, at the study's "
    "base point: its parameters before any axis changes them.",
}


def figure_captions(study: Study) -> dict[str, str]:
    """By file stem, in the report's order. A detail's figures are named `detail-kind`."""
    kind = study.design.kind
    if kind == "sweep":
        maps = ["threshold_boundary", "extinction_map", "growth_rate_map", "fadeout_time_map"]
        names = maps if study.design.size > 1 else []
    else:
        names = ["sensitivity"] if kind == "sensitivity" else ["extinction_map", "growth_rate_map"]
    captions = {name: _CAPTIONS[name] for name in names}
    for detail in study.spec.details:
        captions |= {
            f"{detail}-{kind}": text for kind, text in detail_captions(study, detail).items()
        }
    return captions | {"elasticities": _CAPTIONS["elasticities"]}
