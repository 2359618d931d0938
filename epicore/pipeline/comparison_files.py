"""The files of the comparison, as its rule sees them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from epicore.pipeline.plan import Plan
from epicore.published.claims import CLAIMS_FILE, read_claims
from epicore.storage.digest import code_digest, digest
from epicore.study.load import load_study

if TYPE_CHECKING:
    from epicore.published.quantities import Quantities

FOLDER = "published"


def comparison_inputs(plans: Sequence[Plan], results: Path) -> list[str]:
    """The results it reads, and a marker whose name changes with all else that decides it."""
    claims, _ = read_claims(CLAIMS_FILE, [plan.study.name for plan in plans])
    read = [file for plan in plans for file in (plan.file("summary.nc"), *plan.details.values())]
    version = digest(
        code_digest("published/*"),
        claims.model_dump(),
        [(plan.study.name, plan.content.presentation()) for plan in plans],
    )
    return [f"{results}/{FOLDER}/.versions/{version}", *read]


def stored_quantities(results: Path, studies: Sequence[str]) -> "dict[str, Quantities]":
    from epicore.published.quantities import Quantities

    plans = {
        name: Plan(load_study(results / name / "study.yaml"), results / name) for name in studies
    }
    return {name: Quantities(p.study, p.folder, p.details.values()) for name, p in plans.items()}
