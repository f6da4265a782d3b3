"""One zone's part of its home's solar surplus, and the part that a thermostat would have had."""

from .sharing import PowerLimit


class SolarShare:
    """Heaters that run together share the surplus by what they draw, so none counts it twice."""

    def __init__(self, limit: PowerLimit) -> None:
        self._limit = limit
        self._surplus_kw = self._kw = self._share = 0.0
        self._seconds = self._surplus_kw_seconds = 0.0
        self._kw_seconds = self._solar_kw_seconds = 0.0

    def see(self, now: float, elapsed: float, kw: float, others_kw: float) -> float:
        """Take the zone's draw and the other zones'. Return the share of it that the sun gives."""
        self._seconds += elapsed
        self._surplus_kw_seconds += elapsed * self._surplus_kw
        self._kw_seconds += elapsed * self._kw
        self._solar_kw_seconds += elapsed * self._kw * self._share
        self._surplus_kw = self._limit.other.surplus_kw(now)
        self._kw = kw if kw > 0 else 0.0
        self._share = _covered(self._surplus_kw, self._kw + others_kw)
        return self._share

    def close_slot(self, thermostat_kw: float, running_kw: float) -> tuple[float, float]:
        """Return the sun's share of the zone's energy in the last slot, and of a thermostat's.

        That one drew a mean of `thermostat_kw`, and `running_kw` while it ran.
        """
        thermostats_kw = self._limit.thermostats_kw
        thermostats_kw[self] = thermostat_kw
        others_kw = sum(thermostats_kw.values()) - thermostat_kw
        surplus_kw = self._surplus_kw_seconds / (self._seconds or 1.0)
        own = _covered(self._solar_kw_seconds, self._kw_seconds)
        self._seconds = self._surplus_kw_seconds = 0.0
        self._kw_seconds = self._solar_kw_seconds = 0.0
        return own, _covered(surplus_kw, running_kw + others_kw)


def _covered(supply: float, demand: float) -> float:
    return min(supply / demand, 1.0) if demand > 0 else 0.0
