"""The file of printed values and claims."""

from pathlib import Path

from pydantic import Field

from epicore.errors import BadValue, suggest
from epicore.locations import WORKFLOW_ROOT
from epicore.reading.document import Document
from epicore.reading.expression import parse_expression, parse_number
from epicore.reading.schema import Formula, Section, validate
from epicore.reading.yaml import read_yaml

CLAIMS_FILE = WORKFLOW_ROOT / "config" / "published" / "printed" / "claims.yaml"


class ClaimSpec(Section):
    where: str = Field(description="The place in the paper.")
    about: str = Field(description="What `ours` measures.")
    printed: str = Field(description="A number with its printed digits, or a claim in words.")
    ours: Formula = Field(description="An expression of the study's parameters and results.")
    error: Formula | None = Field(None, description="The standard error of `ours`, if simulated.")
    holds_if: Formula | None = Field(None, description="The test of a claim. May use `ours`.")


class ClaimsSpec(Section):
    papers: dict[str, dict[str, list[ClaimSpec]]] = Field(description="By paper, then by study.")


def read_claims(path: Path, studies: list[str]) -> tuple[ClaimsSpec, Document]:
    """The claims, and the document through which later faults find their lines."""
    document = read_yaml(path)
    spec = validate(document, ClaimsSpec)
    document.raise_faults()
    assert spec is not None
    for paper, by_study in spec.papers.items():
        for study, claims in by_study.items():
            key = ("papers", paper, study)
            if study not in studies:
                document.fault(key, "no published study has this name", suggest(study, studies))
            for index, claim in enumerate(claims):
                for field in ("ours", "error", "holds_if", "printed"):
                    try:
                        _check(claim, field)
                    except BadValue as error:
                        document.fault((*key, index, field), error.cause, error.fix)
    document.raise_faults()
    return spec, document


def _check(claim: ClaimSpec, field: str) -> None:
    text = getattr(claim, field)
    if field != "printed" and text is not None:
        parse_expression(text)
    elif field == "printed" and claim.holds_if is None:
        try:
            parse_number(text)
        except BadValue:
            raise BadValue("this is not a number", "Give a claim in words a holds_if.") from None
