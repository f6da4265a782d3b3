"""Prices as an OpenADR 3 event, for devices and systems that do not take turns."""

from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from heatshift.protocol.messages import Prices
from heatshift.slots import SLOT_SECONDS, slot_start

PROGRAM_ID = "heatshift"


class OpenAdrObject(BaseModel):
    """OpenADR spells its fields in camel case."""

    model_config = ConfigDict(alias_generator=to_camel, populate_by_name=True)


class PayloadDescriptor(OpenAdrObject):
    """Says that values are prices per kWh."""

    object_type: Literal["EVENT_PAYLOAD_DESCRIPTOR"] = "EVENT_PAYLOAD_DESCRIPTOR"
    payload_type: Literal["PRICE"] = "PRICE"
    units: Literal["KWH"] = "KWH"
    currency: str


class IntervalPeriod(OpenAdrObject):
    """When the first interval starts, and how long each is."""

    start: datetime
    duration: str = f"PT{SLOT_SECONDS // 60}M"


class Payload(OpenAdrObject):
    """One price."""

    type: Literal["PRICE"] = "PRICE"
    values: list[float]


class PriceInterval(OpenAdrObject):
    """One slot."""

    id: int
    payloads: list[Payload]


class PriceEvent(OpenAdrObject):
    """An event as a VTN serves it. Its intervals follow one another from `intervalPeriod`."""

    id: str
    object_type: Literal["EVENT"] = "EVENT"
    created_date_time: datetime
    modification_date_time: datetime
    program_id: str = Field(default=PROGRAM_ID, serialization_alias="programID")
    event_name: str = "Heatshift prices"
    payload_descriptors: list[PayloadDescriptor]
    interval_period: IntervalPeriod
    intervals: list[PriceInterval]


def price_event(final: Prices) -> PriceEvent:
    """Return what energy costs. The spread and penalties steer our own homes, and are no price."""
    issued = datetime.fromtimestamp(int(final.issued), UTC)
    return PriceEvent(
        # Run numbers start again from an older backup, but times do not.
        id=f"run-{final.run}-{round(final.issued * 1000)}",
        created_date_time=issued,
        modification_date_time=issued,
        payload_descriptors=[PayloadDescriptor(currency=final.currency)],
        interval_period=IntervalPeriod(start=slot_start(final.first_slot)),
        intervals=[
            PriceInterval(id=number, payloads=[Payload(values=[price])])
            for number, price in enumerate(final.without_penalty().tolist())
        ],
    )
