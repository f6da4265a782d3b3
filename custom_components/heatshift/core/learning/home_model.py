"""A learned home, and the MODEL.json file that stores it."""

import json
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidationError,
    model_validator,
)

from ..arrays import FloatArray
from ..errors import InputError
from ..files import write_atomically
from ..heat_pump import CopCurve
from ..model import Dynamics
from ..slots import SLOTS_PER_DAY
from . import sun
from .verdict import Reason, Verdict

VERSION = 3
MAX_LAG_SLOTS = 8.0
"""Two hours: a heated floor. Anything slower is the building's mass."""
MAX_FILE_BYTES = 100_000
DRIFT_FADE_SLOTS = 2 * SLOTS_PER_DAY
_UNKNOWN_ERROR_K = {1.0: 1.0, 24.0: 3.0}
_Warming = Annotated[float, Field(ge=-100, le=100)]


def daily_harmonics(first_slot: int, slots: int) -> FloatArray:
    """Return the cosine and sine of the UTC day, then of the half day, at each slot's middle."""
    angle = 2 * np.pi * (first_slot % SLOTS_PER_DAY + np.arange(slots) + 0.5) / SLOTS_PER_DAY
    return np.array([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)])


def sun_terms(first_slot: int, sun_kw_m2: FloatArray) -> FloatArray:
    """Return the sun, and the sun times the day's cosine and sine: windows face some way."""
    facing = daily_harmonics(first_slot, len(sun_kw_m2))[:2]
    return np.vstack((sun_kw_m2, facing * sun_kw_m2))


def drift_fade(slots: int) -> FloatArray:
    """Return the share of a drift that is expected to remain in each coming slot."""
    return np.exp(-np.arange(slots) / DRIFT_FADE_SLOTS)


class Training(BaseModel):
    """The slots that a model was fitted to, and how much that flatters its error on them."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    first_slot: int = 0
    end_slot: int = 0
    optimism: float = Field(default=1.0, ge=1)
    """The error on held-out days over the error on the days fitted."""
    valid_from_slot: int = 0
    """Earlier days were those of another heater, sensor or home, and are not learned from."""
    doubted_from_slot: int = 0
    """While the verdict is `unconfirmed`, only days from here on can settle it."""
    doubts: int = 0
    """How often trust has been withdrawn, which tells a fit from before the last time."""
    has_moved: bool = False
    """Whether the room is known to have moved in those slots. Versions up to 0.2.0 did not look."""


class HomeModel(BaseModel):
    """A zone's `Dynamics`, and what makes up its upsilon. Rates and gains are per slot."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    version: Literal[1, 2, 3] = 1
    """The oldest version that can read this model rightly."""
    psi: float
    gamma: _Warming
    mass_coupling: float = 0.0
    mass_rate: float = 0.0
    gain_k: _Warming = 0.0
    """The mean warming from people and appliances, and from the sun if that is not an input."""
    daily_gain_k: tuple[_Warming, _Warming, _Warming, _Warming] = (0.0, 0.0, 0.0, 0.0)
    """How that varies through the day: the weights of `daily_harmonics`."""
    smoothing: float = Field(default=0.0, ge=0, lt=1)
    """The share of a surprising reading that is put down to sensor noise."""
    verdict: Verdict
    lead_errors_k: dict[NonNegativeFloat, NonNegativeFloat] = Field(default_factory=dict)
    """Held-out root-mean-square error by hours ahead; empty if nothing could be fitted."""
    training: Training = Training()
    sun_gain_k: tuple[_Warming, _Warming, _Warming] = (0.0, 0.0, 0.0)
    """The warming from 1 kW of sun on a square metre: the weights of `sun_terms`."""
    usual_sun_w_m2: tuple[NonNegativeFloat, ...] = ()
    """What stands in for unknown sun in each UTC hour; empty if the sun is not an input."""
    lag_slots: float = Field(default=0.0, ge=0, le=MAX_LAG_SLOTS)
    """The mean delay before the heater's work reaches the room."""
    cop: CopCurve | None = None
    """For a heat pump, whose `gamma` is that of full load at 7 °C."""
    rated_kw: PositiveFloat | None = None
    """The power that counts as full, where a log's meter was learned from."""

    @model_validator(mode="after")
    def _is_physical(self) -> Self:
        _ = self.dynamics  # Building it checks the limits.
        if len(self.usual_sun_w_m2) not in (sun.HOURS, *([] if any(self.sun_gain_k) else [0])):
            raise ValueError(f"usual_sun_w_m2 needs a value for each of {sun.HOURS} hours")
        object.__setattr__(self, "version", self._oldest_version())
        return self

    def _oldest_version(self) -> int:
        if self.verdict.reason is Reason.TOO_STEADY:
            return 3
        has_new_part = self.usual_sun_w_m2 or self.lag_slots or self.cop or self.rated_kw
        return 2 if has_new_part or self.verdict.reason is Reason.UNCONFIRMED else 1

    def changed(self, **fields: object) -> Self:
        """Return a checked copy with some fields replaced."""
        return self.model_validate(dict(self) | fields)

    def for_heater(self, is_heat_pump: bool) -> Self:
        """Return the model, with the default COP curve if a heat pump's has none."""
        return self.changed(cop=CopCurve()) if is_heat_pump and self.cop is None else self

    def heat_given(self, heat: ArrayLike, outdoor_c: ArrayLike) -> FloatArray:
        """Return heat as a share of gamma, before any lag, for a share of the rated power."""
        return self.cop.heat(heat, outdoor_c) if self.cop else np.asarray(heat, float)

    @property
    def dynamics(self) -> Dynamics:
        """How the temperature answers to heat that has reached the room."""
        return Dynamics(self.psi, self.gamma, self.mass_coupling, self.mass_rate)

    @property
    def is_fitted(self) -> bool:
        """False where the history allowed no fit, so that the numbers are only placeholders."""
        return self.verdict.trusted or bool(self.lead_errors_k)

    def upsilon(
        self,
        first_slot: int,
        outdoor_c: ArrayLike,
        drift_k: float = 0.0,
        sun_w_m2: FloatArray | None = None,
    ) -> FloatArray:
        """Return each slot's warming from weather and gains, given its outdoor temperature.

        `drift_k`, from `estimate_state`, corrects for what the model has lately been missing.
        Where the sun is not given, it is taken as usual for the hour.
        """
        outdoor = np.asarray(outdoor_c, float)
        gains = self.gain_k + self.daily_gain_k @ daily_harmonics(first_slot, len(outdoor))
        if self.usual_sun_w_m2:
            sun_kw_m2 = sun.filled(first_slot, len(outdoor), sun_w_m2, self.usual_sun_w_m2)
            gains = gains + self.sun_gain_k @ sun_terms(first_slot, sun_kw_m2)
        upsilon: FloatArray = (1 - self.psi) * outdoor + gains + drift_k * drift_fade(len(outdoor))
        return upsilon

    def error_k(self, hours_ahead: ArrayLike) -> FloatArray:
        """Return the held-out root-mean-square error that far ahead; level past the last lead."""
        hours, errors = zip(*sorted((self.lead_errors_k or _UNKNOWN_ERROR_K).items()), strict=True)
        return np.asarray(np.interp(np.asarray(hours_ahead, float), hours, errors))

    def save(self, path: Path) -> None:
        """Write a MODEL.json file, whole or not at all."""
        write_atomically(path, self.model_dump_json(indent=2) + "\n")

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a MODEL.json file, or raise an `InputError` that says what is wrong with it."""
        content = _read_object(path)
        version = content.get("version")
        if isinstance(version, int) and version > VERSION:
            raise InputError(
                f"{path} is a version {version} model, newer than the version {VERSION} "
                "that this Heatshift reads: upgrade Heatshift, or identify the home again"
            )
        if version is None:
            raise InputError(f"{path} is not a Heatshift model: it has no version")
        try:
            return cls.model_validate_json(json.dumps(content), strict=True)
        except ValidationError as error:
            raise InputError(f"{path} is not a valid model: {_first_fault(error)}") from error


def _read_object(path: Path) -> dict[str, object]:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror}") from error
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path} is not a Heatshift model: it is over {MAX_FILE_BYTES:,} bytes")
    try:
        content = json.loads(raw)
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not a Heatshift model: it is not UTF-8 text") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error
    if not isinstance(content, dict):
        raise InputError(f"{path} is not a Heatshift model: it is not a JSON object")
    return content


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    message = fault["msg"].removeprefix("Value error, ")
    field = ".".join(map(str, fault["loc"]))
    return f"{field!r}: {message}" if field else message
