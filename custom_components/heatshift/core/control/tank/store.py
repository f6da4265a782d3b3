"""How much heat would refill a tank: known at each fill, and estimated in between."""

from dataclasses import dataclass, field
from math import sqrt

from ..wishes.settings import DAY_SECONDS
from .gauge import Sign
from .settings import TankSettings
from .usage import Usage

# A tank's own thermostat lets about this share of its heat go before it calls for more.
THERMOSTAT_GAP_SHARE = 0.12
# An element that has not cut out when it should have has about this many deviations to go.
_STILL_TO_GO = 0.5
# Use is seldom this many deviations over its mean.
_UNLIKELY = 2.5
# Until it is learned, a sensor is taken to be high on the tank, which is the safe guess.
_HIGH_SENSOR_SHARE = 0.7


@dataclass
class Store:
    """The heat that has left and entered a tank since it was last full."""

    usage: Usage = field(default_factory=Usage)
    full_at: float | None = None
    cut_out_at: float | None = None
    expected_kwh: float = 0.0
    """The use that habits predict."""
    used_kwh: float = 0.0
    """That, corrected by what the meter and the sensor have shown."""
    given_kwh: float = 0.0
    is_counted: bool = False
    """Whether `given_kwh` is all that went in, so that the next fill tells the use."""
    sensor_share: float = _HIGH_SENSOR_SHARE
    """How much of the heat is gone when the cold water reaches the sensor."""
    expected_at_sensor_kwh: float | None = None
    is_sensor_cold: bool = False
    was_sensor_cold: bool = False

    def deficit_kwh(self, settings: TankSettings) -> float:
        """Return the heat that would refill it. Until it has been seen full, that is all of it."""
        if self.full_at is None:
            return settings.capacity_kwh
        return max(self.used_kwh - self.given_kwh, 0.0)

    @property
    def deviation_kwh(self) -> float:
        """How far out the deficit may be, as a standard deviation."""
        return sqrt(self.usage.lump_kwh * self.expected_kwh)

    def may_take_more(self, settings: TankSettings, *, is_asked: bool) -> bool:
        """Say whether it can still be heating, though its sensor has shown no rise."""
        # More than this cannot be gone without the sensor having felt it.
        most_kwh = self.sensor_share * settings.capacity_kwh + self.expected_kwh / 4
        gap_kwh = THERMOSTAT_GAP_SHARE * settings.capacity_kwh
        likely_kwh = self.expected_kwh + _UNLIKELY * self.deviation_kwh + gap_kwh
        # Whoever asks for hot water may well have used more than is likely.
        return self.was_sensor_cold or self.given_kwh < (
            most_kwh if is_asked else min(likely_kwh, most_kwh)
        )

    def flow(self, out_kwh: float, in_kwh: float, settings: TankSettings) -> None:
        """Take the use that was expected since the last step, and the heat that went in."""
        self.expected_kwh += out_kwh
        self.given_kwh += in_kwh
        self.used_kwh = min(self.used_kwh + out_kwh, self.given_kwh + settings.capacity_kwh)
        if in_kwh:
            self.used_kwh = max(self.used_kwh, self.given_kwh)

    def see_heating(self) -> None:
        """Note that its thermostat is calling for heat, so that it cannot be full."""
        self.used_kwh = max(self.used_kwh, self.given_kwh + _STILL_TO_GO * self.deviation_kwh)

    def see_sensor(self, *, is_cold: bool, settings: TankSettings) -> None:
        """Note whether the cold water is up to the sensor."""
        if is_cold and not self.is_sensor_cold:
            gone_kwh = self.sensor_share * settings.capacity_kwh
            self.was_sensor_cold = True
            self.used_kwh = max(self.used_kwh, self.given_kwh + gone_kwh)
            # Heat that stopped short of a fill has mixed the layers.
            self.expected_at_sensor_kwh = None if self.given_kwh else self.expected_kwh
        self.is_sensor_cold = is_cold

    def see_full(self, now: float, sign: Sign, settings: TankSettings) -> None:
        """Note that its thermostat is satisfied, and learn from the heat that this took."""
        idle_kwh = sign.idle_seconds * settings.power_kw / 3600
        kwh = max(self.given_kwh - idle_kwh, 0.0)
        if self.full_at is not None and self.full_at < now:
            self.usage.watched_seconds += min(now - self.full_at, DAY_SECONDS)
            if self.is_counted:
                self.usage.learn(self.full_at, now, kwh, settings)
                self._learn_sensor(kwh, settings)
        self.full_at = now
        self.cut_out_at = now if sign.has_cut_out else self.cut_out_at
        self.expected_kwh = self.used_kwh = self.given_kwh = 0.0
        self.was_sensor_cold = False
        self.expected_at_sensor_kwh = None
        self.is_counted = True

    def _learn_sensor(self, kwh: float, settings: TankSettings) -> None:
        if self.expected_at_sensor_kwh is not None:
            gone_kwh = kwh - (self.expected_kwh - self.expected_at_sensor_kwh)
            share = min(max(gone_kwh / settings.capacity_kwh, THERMOSTAT_GAP_SHARE), 1.0)
            self.sensor_share += (share - self.sensor_share) / 4
