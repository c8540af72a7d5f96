"""Lengths and depths that are written with their unit, and the age or length of a threshold."""

from __future__ import annotations

import re
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, PlainSerializer, model_validator

from trophic_bayes.core.schema import Settings, key
from trophic_bayes.ecosystem.keys.fields import Age
from trophic_bayes.tables import convert


def _in_mm(stated: Any) -> float:
    written = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([A-Za-z]+)\s*", str(stated))
    if not written:
        raise ValueError('Write a number and its unit in quotes, such as "16 in" or "18 m".')
    return float(convert(float(written[1]), written[2], "mm"))


Length = Annotated[float, BeforeValidator(_in_mm), PlainSerializer(lambda mm: f"{mm:g} mm")]
"""Written "16 in" or "40 cm", and held in mm."""

WITH_UNIT = "as written"


class Threshold(Settings):
    """Something that holds from an age on, or from the age at which fish reach a length."""

    yielding: ClassVar = {"from_age"}
    may_be_surveyed: ClassVar[bool] = False

    from_age: Age = key("The first age that it holds for", "yr", 0)
    from_length: Length | None = key('Or the first length, such as "16 in"', WITH_UNIT, None)

    @model_validator(mode="after")
    def _has_one_start(self) -> Self:
        starts = ("from_age" in self.model_fields_set) + (self.from_length is not None)
        if starts > 1 or not (starts or self.may_be_surveyed):
            raise ValueError("Give one of from_age and from_length.")
        return self
