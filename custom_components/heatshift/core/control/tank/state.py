"""A tank's stored state, and how each step's readings bring it up to date."""

from dataclasses import dataclass, field
from math import isfinite
from typing import Literal, NamedTuple

from ..account import Account
from ..devices.retries import Lag
from ..record import LONGEST_STEP_SECONDS
from ..wishes.settings import DAY_SECONDS
from .books import Balance
from .gauge import Gauge, Sign, is_drawing
from .settings import TankReadings, TankSettings, TankWishes
from .store import Store
from .watch import TankWatch

# Outside this range lie the error codes of common probes, but for 85 °C, which a tank may reach.
_PLAUSIBLE_C = (0.0, 105.0)
_PROBE_AT_POWER_ON_C = 85.0
_LONGEST_GAP_SECONDS = 3 * DAY_SECONDS


class Seen(NamedTuple):
    """A tank at one step. `kw` is its draw, by the meter or else by its rating."""

    elapsed: float
    sign: Sign
    kw: float
    is_metered: bool
    celsius: float | None

    @property
    def is_blind(self) -> bool:
        """Whether neither a meter nor a sensor is working."""
        return not self.is_metered and self.celsius is None


@dataclass
class TankState:
    """All of a tank that must outlive a restart."""

    version: Literal[1] = 1
    wishes: TankWishes = field(default_factory=TankWishes)
    store: Store = field(default_factory=Store)
    gauge: Gauge = field(default_factory=Gauge)
    watch: TankWatch = field(default_factory=TankWatch)
    account: Account = field(default_factory=Account)
    balance: Balance = field(default_factory=Balance)
    lag: Lag = field(default_factory=Lag)
    seen_at: float | None = None

    def __post_init__(self) -> None:
        self._last: Seen | None = None

    def see(self, now: float, readings: TankReadings, settings: TankSettings) -> Seen:
        """Take in the readings, and the time since the last ones."""
        store, heater, last = self.store, readings.heater, self._last
        gap = self._gap_seconds(now)
        elapsed = gap if last is not None and gap <= LONGEST_STEP_SECONDS else 0.0
        is_on = bool(heater and heater.is_on)
        metered_kw, celsius = _metered_kw(readings), _celsius(now, readings, settings)
        is_asked = self.wishes.heats_now or bool(self.wishes.full_by)
        could_be_heating = store.may_take_more(settings, is_asked=is_asked)
        sign = self.gauge.read(elapsed, is_on, metered_kw, celsius, could_be_heating, settings)
        use_kwh = self._expected_kwh(now, gap, settings)
        if metered_kw is not None:
            kw = metered_kw if is_drawing(metered_kw, settings) else 0.0
            given_kwh = (last.kw if last else 0.0) * elapsed / 3600
        elif is_on and sign.is_heating is None:
            # Its own thermostat is putting heat back unseen, most likely as it is used.
            kw = min(use_kwh * 3600 / gap, settings.power_kw) if gap else (last.kw if last else 0.0)
            given_kwh = kw * elapsed / 3600
            store.is_counted &= not elapsed or (last is not None and last.sign.is_full)
        else:
            kw = settings.power_kw if sign.is_heating else 0.0
            given_kwh = settings.power_kw * is_on * elapsed / 3600
        is_unwatched = gap > LONGEST_STEP_SECONDS or heater is None or heater.is_on is None
        store.is_counted &= not (is_unwatched or self.wishes.away_until)
        store.flow(use_kwh, given_kwh, settings)

        is_seen = not is_unwatched and (metered_kw is not None or celsius is not None)
        self.watch.see_switch(now, elapsed, sign, is_on=is_on or is_unwatched, is_seen=is_seen)
        self.watch.see_meter(None if metered_kw is None else given_kwh, use_kwh, sign)
        self.watch.see_sensor(now, elapsed, celsius, self.gauge.full_c, settings)
        if sign.is_full and (metered_kw is None or not self.watch.doubts_full(settings)):
            self.balance.overbooked_kwh += (
                sign.idle_seconds * settings.power_kw / 3600 * store.is_counted
            )
            store.see_full(now, sign, settings)
        elif sign.is_heating and not sign.is_settling:
            store.see_heating()
        if celsius is not None:
            store.see_sensor(is_cold=self.gauge.is_cold(celsius, settings), settings=settings)
        self._last = Seen(elapsed, sign, kw, metered_kw is not None, celsius)
        return self._last

    def _gap_seconds(self, now: float) -> float:
        """Return the time since the last step. A clock that is set back takes the past with it."""
        gap = now - (self.seen_at or now)
        self.seen_at = now
        store = self.store
        if gap < 0:
            store.full_at = store.full_at and store.full_at + gap
            store.cut_out_at = store.cut_out_at and store.cut_out_at + gap
            store.is_counted = False
        return min(max(gap, 0.0), _LONGEST_GAP_SECONDS)

    def _expected_kwh(self, now: float, seconds: float, settings: TankSettings) -> float:
        count = 1 + int(seconds // LONGEST_STEP_SECONDS)
        moments = (now - seconds + part * seconds / count for part in range(count))
        usage, away_until = self.store.usage, self.wishes.away_until
        return (
            sum(usage.kw(each, settings, away_until) for each in moments) * seconds / count / 3600
        )


def _metered_kw(readings: TankReadings) -> float | None:
    kw = readings.heater.power_kw if readings.heater else None
    return abs(kw) if kw is not None and isfinite(kw) else None


def _celsius(now: float, readings: TankReadings, settings: TankSettings) -> float | None:
    sensor = readings.sensor
    if sensor is None or sensor.celsius is None or sensor.celsius == _PROBE_AT_POWER_ON_C:
        return None
    is_fresh = now - sensor.reported_at.timestamp() <= 60 * settings.stale_minutes
    is_plausible = _PLAUSIBLE_C[0] < sensor.celsius <= _PLAUSIBLE_C[1]
    return sensor.celsius if is_fresh and is_plausible else None
