"""Words for an axis."""

from collections.abc import Callable

from epicore.study.design import Axis
from epicore.study.study import Study


def axis_label(
    study: Study, axis: Axis, words: Callable[[str], str] = str, name: Callable[[str], str] = str
) -> str:
    """The model's description of what the axis sets, then the names, then the unit.

    `words` and `name` typeset the free text and the names.
    """
    model = study.model
    described = [model.described(target) for target in axis.sets]
    names = " = ".join(name(n) + study.shown_name(n).removeprefix(n) for n in axis.sets)
    descriptions, units = {d.description for d in described}, {d.unit for d in described}
    lead = descriptions.pop() if len(descriptions) == 1 else ""
    if not lead and axis.name not in axis.sets:
        lead = f"{axis.name}:"
    unit = units.pop() if len(units) == 1 else ""
    return f"{words(lead)} {names}".strip() + (f" ({words(unit)})" if unit else "")
