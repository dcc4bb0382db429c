"""The shape of a file of claims."""

from typing import Annotated, Any, Literal

from pydantic import Field

from phaserate.formats.yaml_files import Section
from phaserate.parameters import Values
from phaserate.study.config import number
from phaserate.units import Quantity

Check = Literal["value", "exceeds", "meets", "rises", "falls", "cell-order", "order-gap"]


class Claim(Section):
    id: str
    place: str
    statement: str
    check: Check = "value"
    published: Annotated[float, number(Quantity({}, "", -1e3, 1e3, "5.69"))] = 0.0
    points: Values = Field(default_factory=dict)
    less: Values | None = None
    along: str | None = None
    rule: Literal["trapezoid", "auxiliary"] | None = None
    precise: bool | None = None
    converged: bool | None = None
    comment: str = ""


class Claims(Section):
    paper: str
    assumptions: list[str]
    claims: list[Claim]
    anchors: list[Any] = Field(default_factory=list)
    """A place to define YAML anchors."""
