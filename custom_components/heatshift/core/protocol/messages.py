"""The messages, as JSON. docs/protocol.md describes the conversation.

Every field is bounded, so whatever decodes is safe to compute with. Unknown fields are ignored,
so that version 1 can grow. A field that is None is not sent.
"""

from enum import StrEnum
from typing import Annotated, Literal, Self, TypeAlias, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from ..arrays import FloatArray
from ..errors import HeatshiftError
from ..prices import PriceSignal, Wall, without_penalty
from ..slots import MAX_HORIZON_SLOTS

MINOR = 1
"""What this code adds to version 1: see the table of additions in docs/protocol.md."""
MAX_MESSAGE_BYTES = 16_384
MAX_ZONES = 32
MAX_ZONE_KW = 10_000.0
MAX_HOME_KW = MAX_ZONES * MAX_ZONE_KW
MAX_GROUP_KW = 1e12
MAX_PRICE = 1e12
# The largest integer that every JSON library reads exactly.
MAX_SERIAL = 2**53 - 1
_SMALLEST_SLOPE = 1e-100


def _safe_to_divide_by(slope: float) -> float:
    return slope if slope >= _SMALLEST_SLOPE else 0.0


Serial: TypeAlias = Annotated[int, Field(ge=0, le=MAX_SERIAL)]
Slot: TypeAlias = Annotated[int, Field(ge=0, le=10**8)]
Seconds: TypeAlias = Annotated[float, Field(ge=0, le=1e11)]
Price: TypeAlias = Annotated[float, Field(ge=-MAX_PRICE, le=MAX_PRICE)]
Slope: TypeAlias = Annotated[float, Field(ge=0, le=MAX_PRICE), AfterValidator(_safe_to_divide_by)]
_BY_SLOT = Field(min_length=1, max_length=MAX_HORIZON_SLOTS)
PriceBySlot: TypeAlias = Annotated[list[Price], _BY_SLOT]
UseBySlot: TypeAlias = Annotated[list[Annotated[float, Field(ge=0, le=MAX_HOME_KW)]], _BY_SLOT]
# Zones that add up to exactly some power can exceed it in binary.
ROUNDING_KW = 1e-4


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)


class Message(_Part):
    """What every message has."""

    v: Literal[1] = 1

    def encode(self) -> bytes:
        """Return the payload."""
        return self.__pydantic_serializer__.to_json(self, exclude_none=True)


class Zone(_Part):
    """One heater: its rated power, and a 1 for each slot in which it is on.

    A heater with levels is sent as a stack of these, each after the first marked as a `layer`.
    """

    power_kw: Annotated[float, Field(gt=0, le=MAX_ZONE_KW)]
    on: Annotated[str, Field(max_length=MAX_HORIZON_SLOTS, pattern="^[01]+$")]
    layer: bool | None = None


class Schedules(Message):
    """All of a home's schedules, which replace any with a lower revision.

    `load_kw` is the whole home's exact load, where on and off do not tell it.
    """

    revision: Annotated[int, Field(ge=1, le=MAX_SERIAL)]
    first_slot: Slot
    zones: Annotated[tuple[Zone, ...], Field(max_length=MAX_ZONES)]
    load_kw: UseBySlot | None = None
    minor: Serial | None = None

    @property
    def power_kw(self) -> float:
        """The rated power of all the zones."""
        return sum([zone.power_kw for zone in self.zones])

    @model_validator(mode="after")
    def _zones_cover_the_same_slots(self) -> Self:
        if len(self.zones) > 1 and len({len(zone.on) for zone in self.zones}) > 1:
            raise ValueError("zones must cover the same slots")
        if self.load_kw is not None and not (
            self.zones
            and len(self.load_kw) == len(self.zones[0].on)
            and max(self.load_kw) <= self.power_kw + ROUNDING_KW
        ):
            raise ValueError("load must cover the zones' slots, within their power")
        return self


class Declaration(Schedules):
    """What a home is going to do. With no zones, the home is leaving."""

    type: Literal["declaration"] = "declaration"
    sent: Seconds | None = None


class Proposal(Schedules):
    """What a home would do in place of revision `base`, if the aggregator agrees."""

    type: Literal["proposal"] = "proposal"
    run: Serial
    turn: Serial
    base: Serial


class Pass(Message):
    """A home has nothing better to offer on this turn."""

    type: Literal["pass"] = "pass"
    run: Serial
    turn: Serial


class Report(Message):
    """A home's energy in past slots: used, planned, and what a plain thermostat would have used."""

    type: Literal["report"] = "report"
    slots: Annotated[list[Slot], _BY_SLOT]
    used_kwh: UseBySlot
    planned_kwh: UseBySlot
    thermostat_kwh: UseBySlot

    @model_validator(mode="after")
    def _each_slot_comes_once_with_its_figures(self) -> Self:
        columns = self.used_kwh, self.planned_kwh, self.thermostat_kwh
        if self.slots != sorted(set(self.slots)) or {*map(len, columns)} != {len(self.slots)}:
            raise ValueError("slots must rise, and each must have all three figures")
        return self


class QuotedWall(_Part):
    """A `Wall` over a turn's slots. The first `firm_slots` have `firm_slope` for their slope."""

    past_kw: Annotated[list[Annotated[float, Field(ge=-MAX_GROUP_KW, le=MAX_GROUP_KW)]], _BY_SLOT]
    slope: Slope
    firm_slots: Annotated[int, Field(ge=0, le=MAX_HORIZON_SLOTS)] = 0
    firm_slope: Slope = 0.0

    def over(self, slots: int) -> Wall:
        """Return the wall over so many slots, with no limit beyond those that it names."""
        past_kw, slope = np.full(slots, -np.inf), np.full(slots, self.slope)
        past_kw[: len(self.past_kw)] = self.past_kw[:slots]
        slope[: self.firm_slots] = self.firm_slope
        return Wall(past_kw, slope)


class Quote(Message):
    """Prices per kWh from `first_slot`, and how demand moves them: see `PriceSignal`."""

    run: Serial
    first_slot: Slot
    prices: PriceBySlot
    slope: Slope
    steep_above: Price
    steep_slope: Slope

    @property
    def end_slot(self) -> int:
        """The first slot that has no price."""
        return self.first_slot + len(self.prices)

    def signal(self) -> PriceSignal:
        """Return the prices as a planner takes them."""
        return PriceSignal(np.array(self.prices), self.slope, self.steep_above, self.steep_slope)


class Turn(Quote):
    """An invitation to change slots from `first_slot` on. The ledger holds revision `held`."""

    type: Literal["turn"] = "turn"
    turn: Serial
    held: Serial
    deadline: Seconds
    sent: Seconds | None = None
    walls: Annotated[tuple[QuotedWall, ...], Field(max_length=4)] | None = None

    def signal(self) -> PriceSignal:
        """Return the prices as a planner takes them. They steer, and are nobody's bill."""
        walls = tuple([wall.over(len(self.prices)) for wall in self.walls]) if self.walls else ()
        slopes = self.slope, self.steep_above, self.steep_slope
        return PriceSignal(np.array(self.prices), *slopes, walls)


class Prices(Quote):
    """The prices that every home sees: provisional while a run is open, and then final.

    `steering` is there if a spread or the fleet's limit makes homes plan by other prices.
    """

    type: Literal["prices"] = "prices"
    final: bool
    issued: Seconds
    declare_by: Seconds
    currency: Annotated[str, Field(pattern="^[A-Z]{3}$")]
    steering: PriceBySlot | None = None
    minor: Serial | None = None

    @model_validator(mode="after")
    def _steering_covers_the_same_slots(self) -> Self:
        if self.steering is not None and len(self.steering) != len(self.prices):
            raise ValueError("steering must cover the same slots as prices")
        return self

    def signal(self) -> PriceSignal:
        """Return the prices to plan by between turns, with the billed ones beside them."""
        slopes = self.slope, self.steep_above, self.steep_slope
        prices = np.array(self.steering or self.prices)
        return PriceSignal(prices, *slopes, billed=self.without_penalty())

    def without_penalty(self) -> FloatArray:
        """Return the price of energy alone: a peak limit steers homes but is nobody's bill."""
        slopes = self.slope, self.steep_above, self.steep_slope
        return without_penalty(np.array(self.prices), slopes)


class Verdict(Message):
    """The answer to the declaration or proposal with this `revision`, sent once it is stored.

    `refused` is the `Fault`, if sending the same again cannot help.
    """

    type: Literal["verdict"] = "verdict"
    revision: Serial
    accepted: bool
    held: Serial
    sent: Seconds | None = None
    refused: Annotated[str, Field(pattern="^[a-z_]{1,32}$")] | None = None
    max_kw: Annotated[float, Field(gt=0)] | None = None


class Receipt(Message):
    """The aggregator has stored what a home reported of the slots before `until`."""

    type: Literal["receipt"] = "receipt"
    until: Slot


class Presence(Message):
    """Whether the aggregator is connected. The broker says that it is not, should it die."""

    type: Literal["presence"] = "presence"
    online: bool
    id: Annotated[str, Field(max_length=64)] | None = None


FromHome: TypeAlias = Declaration | Proposal | Pass | Report
FromAggregator: TypeAlias = Turn | Verdict | Prices | Presence | Receipt


class Fault(StrEnum):
    """Why a message is dropped."""

    OVERSIZED = "oversized"
    MALFORMED = "malformed"
    NON_FINITE = "non_finite"
    NOT_ENROLLED = "not_enrolled"
    OVER_POWER = "over_power"
    OUT_OF_RANGE = "out_of_range"
    REPLAYED = "replayed"
    FLOODING = "flooding"
    LEDGER_FULL = "ledger_full"
    STORAGE_FAILED = "storage_failed"


class BadMessageError(HeatshiftError):
    """A message must be dropped."""

    def __init__(self, fault: Fault) -> None:
        super().__init__(f"the message is {fault.replace('_', '-')}")
        self.fault = fault


_BY_TYPE = Field(discriminator="type")
_FROM_HOME: TypeAdapter[FromHome] = TypeAdapter(Annotated[FromHome, _BY_TYPE])
_FROM_AGGREGATOR: TypeAdapter[FromAggregator] = TypeAdapter(Annotated[FromAggregator, _BY_TYPE])
_Decoded = TypeVar("_Decoded")


def decode_from_home(payload: bytes) -> FromHome:
    """Return a home's message, or raise `BadMessageError`."""
    return _decode(_FROM_HOME, payload)


def decode_from_aggregator(payload: bytes) -> FromAggregator:
    """Return the aggregator's message, or raise `BadMessageError`."""
    return _decode(_FROM_AGGREGATOR, payload)


def _decode(adapter: TypeAdapter[_Decoded], payload: bytes) -> _Decoded:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise BadMessageError(Fault.OVERSIZED)
    try:
        message: _Decoded = adapter.validator.validate_json(payload)
    except ValidationError as error:
        non_finite = any(detail["type"] == "finite_number" for detail in error.errors())
        raise BadMessageError(Fault.NON_FINITE if non_finite else Fault.MALFORMED) from None
    return message
