"""Whether a model can be trusted with a home's heating, and why. `judge` decides."""

from enum import StrEnum

from pydantic import BaseModel, ConfigDict, NonNegativeFloat, PositiveFloat


class Reason(StrEnum):
    """Why a model is or is not trusted. These codes are stored and translated: never rename one."""

    TRUSTED = "trusted"
    TOO_LITTLE_DATA = "too_little_data"
    NO_OUTDOOR_TEMPERATURE = "no_outdoor_temperature"
    HEATER_HARDLY_RAN = "heater_hardly_ran"
    TOO_STEADY = "too_steady"
    HEATER_EFFECT_UNCLEAR = "heater_effect_unclear"
    POOR_PREDICTION = "poor_prediction"
    UNCONFIRMED = "unconfirmed"


class Verdict(BaseModel):
    """The judgement on a model. A figure is None where the history was too poor to give it."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    trusted: bool
    reason: Reason
    message: str
    days: NonNegativeFloat = 0.0
    """How much of the history had both temperatures and the heater's state, and was used."""
    error_1h_k: NonNegativeFloat | None = None
    error_6h_k: NonNegativeFloat | None = None
    error_24h_k: NonNegativeFloat | None = None
    """Root-mean-square error over every step up to that far ahead, on days held out of the fit."""
    time_constant_h: PositiveFloat | None = None
    """The time to lose 63% of a lead over outdoors, at the pace of a first day without heat."""
    heater_effect_k: NonNegativeFloat | None = None
    """How much warmer six hours of full heat leave the room."""
    heater_uncertainty: NonNegativeFloat | None = None
    """That effect's standard error, as a share of it."""
