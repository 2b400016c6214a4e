"""The config's section on gauges."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from gateway.config.fields import MomentMs, Section, one_of
from models.arrays import Flags, Floats
from models.gauges import ANY_WIRE_HZ, CONCRETE_UE_PER_C, GAUGE_TYPES, STEEL_UE_PER_C, digits
from models.thermistors import THERMISTORS

LARGEST_UE = 20_000.0  # several times the range of any vibrating-wire gauge
ERROR_CODES = (-999999.0, -99999.0, -9999.0, -7999.0, -6999.0)


class ZeroSettings(Section):
    time: MomentMs | None = None
    reading: float | None = None
    temperature_c: float | None = Field(None, ge=-40, le=100)

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.time is None and self.reading is None:
            raise ValueError("give the zero's time, or its reading and temperature_c")
        return self


class GaugeSettings(Section):
    logger: str
    channel: str
    temperature_channel: str | None = None
    unit: Annotated[str, one_of(("digits", "hz", "microstrain"), "unit")] = "digits"
    temperature_unit: Annotated[str, one_of(("celsius", "ohms", "fahrenheit"), "temperature unit")] = "celsius"
    thermistor: Annotated[str, one_of(THERMISTORS, "thermistor")] = "3k"
    cable_m: float = Field(0.0, ge=0)
    type: Annotated[str, one_of(GAUGE_TYPES, "gauge type")] | None = None
    gauge_factor: float | None = None
    batch_factor: float = Field(1.0, gt=0)
    wire_ue_per_c: float | None = None
    concrete_ue_per_c: float = Field(CONCRETE_UE_PER_C, ge=0, le=30)
    valid_range: tuple[float, float] | None = None
    zero: ZeroSettings | None = None
    member: str | None = None
    offset_m: float = 0.0

    @model_validator(mode="after")
    def _convertible(self) -> Self:
        if self.unit != "microstrain" and not self.ue_per_digit():
            fix = "the gauge_factor on its certificate" if self.type else "a type such as geokon-4200, or gauge_factor"
            raise ValueError(f"a reading in {self.unit} needs {fix}")
        if self.valid_range and self.valid_range[0] >= self.valid_range[1]:
            raise ValueError("write valid_range as [lowest, highest]")
        if "0" in (self.channel, self.temperature_channel):
            raise ValueError("channels are numbered from 1")
        if self.batch_factor > 10:
            raise ValueError(f"batch_factor is {self.batch_factor:g}, but it is a ratio near 1, such as 0.98")
        if self.zero and self.zero.reading is not None and not self.plausible(np.array(self.zero.reading)):
            raise ValueError(f"the zero's reading {self.zero.reading:g} is out of this gauge's range in {self.unit}")
        return self

    def plausible(self, reading: Floats) -> Flags:
        if self.valid_range:
            low, high = self.valid_range
        elif self.unit == "microstrain":
            return (np.abs(reading) <= LARGEST_UE) & ~np.isin(reading, ERROR_CODES)
        else:
            low, high = GAUGE_TYPES[self.type].sweep_hz if self.type else ANY_WIRE_HZ
            if self.unit == "digits":
                low, high = digits(np.array([low, high], float))
        return (reading >= low) & (reading <= high)

    def ue_per_digit(self) -> float | None:
        if self.gauge_factor is not None or self.type is None:
            return self.gauge_factor
        return GAUGE_TYPES[self.type].factor_ue_per_digit

    def wire_coefficient(self) -> float:
        if self.wire_ue_per_c is not None:
            return self.wire_ue_per_c
        return GAUGE_TYPES[self.type].wire_ue_per_c if self.type else STEEL_UE_PER_C
