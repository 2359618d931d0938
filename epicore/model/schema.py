"""The keys of a model file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from epicore.reading.schema import Formula, Names, Number, Section


def _long_form(value: Any) -> Any:
    return value if isinstance(value, dict) else {"value": value}


class Described(Section):
    description: str = Field("", description="Words for labels and the report.")
    unit: str = Field("", description="Shown in labels; nothing is converted.")


class QuantitySpec(Described):
    value: Formula = Field(description="A number or an expression. `name: value` is short for it.")


class ParameterSpec(Described):
    value: Number = Field(description="The default. `name: value` is short for it.")
    min: Number | None = Field(None, description="Studies that go below this are refused.")
    max: Number | None = Field(None, description="Studies that go above this are refused.")


class ProcessSpec(Described):
    kind: Literal["igbm", "ou"] = Field(
        description="Its noise is `sigma * value * dW` (`igbm`) or `sigma * dW` (`ou`)."
    )
    mean: Formula = Field(description="The level it returns to.")
    reversion: Formula = Field(description="The rate at which it returns.")
    sigma: Formula = Field(description="The noise intensity.")
    initial: Formula | None = Field(None, description="Its starting value; by default the mean.")


class FlowSpec(Section):
    source: str | None = Field(None, alias="from", description="Left out for births and arrivals.")
    target: str | None = Field(None, alias="to", description="Left out for deaths and departures.")
    rate: Formula = Field(description="The whole flow per unit time, not per head.")
    infection: bool | None = Field(
        None,
        description="Whether R0 counts it as new infections. By default, true for a flow into "
        "an infected compartment from anywhere else.",
    )
    description: str = Field("", description="Words for the reader.")


class CriterionSpec(Section):
    value: Formula = Field(description="Compartments in it stand for their disease-free values.")
    condition: Formula = Field(description="When it holds. May use the criterion's name and `R0`.")
    claim: Literal["extinction", "persistence"] = Field(description="What it claims if it holds.")
    source: str = Field("", description="Where it was published.")
    description: str = Field("", description="Words for the report.")


class BoundSpec(Section):
    quantity: Formula = Field(description="An expression of the compartments.")
    statistic: Literal["mean", "time_average"] = Field(
        "mean", description="The mean over paths at each time, or its long-run time average."
    )
    at_most: Formula = Field(
        description="The bound. May use `t`; compartments stand for their starting values."
    )
    condition: Formula = Field("1", description="When the bound is claimed. May use `R0`.")
    source: str = Field("", description="Where it was published.")
    description: str = Field("", description="Words for the figure.")


Quantity = Annotated[QuantitySpec, BeforeValidator(_long_form)]
Parameter = Annotated[ParameterSpec, BeforeValidator(_long_form)]


class ModelSpec(Section):
    name: str = Field("", description="Shown in reports; by default the file's stem.")
    description: str = Field("", description="One line on the model.")
    source: str = Field("", description="Where it was published.")
    compartments: dict[str, Quantity] = Field(
        min_length=1,
        description="Each with its starting value, which may use parameters and other starts.",
    )
    infected: Names = Field(min_length=1, description="The compartments whose total must die out.")
    parameters: dict[str, Parameter] = Field(
        default_factory=dict, description="Each with its default value."
    )
    define: dict[str, Formula] = Field(
        default_factory=dict, description="Named expressions, which a study may replace."
    )
    processes: dict[str, ProcessSpec] = Field(
        default_factory=dict, description="Parameters that follow their own SDE."
    )
    flows: list[FlowSpec | None] = Field(
        min_length=1, description="The drift: what moves between compartments."
    )
    noise: dict[str, dict[str, Formula]] = Field(
        default_factory=dict,
        description="For each Brownian motion, its coefficient in each compartment it drives.",
    )
    period: Formula | None = Field(
        None, description="Of the seasons, if it cannot be read from `sin`, `cos` or `mod` of `t`."
    )
    outputs: dict[str, Quantity] = Field(
        default_factory=dict, description="Expressions reported beside the compartments."
    )
    criteria: dict[str, CriterionSpec] = Field(
        default_factory=dict, description="Published conditions to set against the threshold."
    )
    bounds: dict[str, BoundSpec] = Field(
        default_factory=dict, description="Published bounds to set against simulation."
    )
