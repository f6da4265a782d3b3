"""What a zone makes of its sensors and the weather at each step."""

from ..slots import SLOT_SECONDS
from .decision import Status
from .devices.heaters import Heaters
from .devices.readings import Readings, SensorReading
from .devices.scene import Scene
from .devices.sensing import PLAUSIBLE_C, Thermometer
from .devices.stillness import Evidence
from .devices.trend import Trend
from .memory import Memory
from .need import Need
from .planning.outlook import Outlook
from .record import LONGEST_STEP_SECONDS
from .warming import Expectation
from .wishes.household import Household

# More sun than an overcast winter noon gives, or weather in which homes need little heat.
_BRIGHT_W_M2 = 150.0
_MILD_C = 14.0
# Just under a common probe's error code.
_HOTTEST_FLOOR_C = 80.0


class Senses:
    """Reads the room, and holds each reading against what the last step should have done to it."""

    def __init__(
        self, thermometer: Thermometer, outlook: Outlook, memory: Memory, household: Household
    ) -> None:
        self.air_c: float | None = None
        self.expected_k_per_hour: float | None = 0.0
        self._thermometer = thermometer
        self._outlook = outlook
        self._memory = memory
        self._household = household
        self._trend = Trend()
        self._expectation = Expectation()
        self._is_heated = False
        self._read_at: float | None = None

    def read(self, now: float, readings: Readings, heaters: Heaters) -> Scene:
        """Take in the sensors, and return the zone as it is now."""
        settings = self._household.settings
        gap = 0.0 if self._read_at is None else now - self._read_at
        elapsed = min(max(gap, 0.0), LONGEST_STEP_SECONDS)
        self._read_at = now
        evidence = Evidence(
            elapsed=elapsed,
            expected_k_per_hour=self.expected_k_per_hour,
            unanswered_k=max((each.state.trim.unanswered_k for each in heaters.drivers), key=abs),
            is_heated=self._is_heated,
            warming_k_per_hour=self._memory.warming_k_per_hour,
            ceiling_c=settings.overheat_c,
            may_lag=settings.has_heat_pump,
        )
        stale_seconds = 60 * settings.stale_minutes
        self.air_c = self._thermometer.read(now, readings.sensors, stale_seconds, evidence)
        self._trend.note(self.air_c if gap == elapsed else None, elapsed)
        return self.look(now, elapsed)

    def floor_c(self, now: float, reading: SensorReading | None) -> float | None:
        """Return the floor's temperature, or None if it cannot be believed."""
        if reading is None or reading.celsius is None:
            return None
        is_fresh = (
            now - reading.reported_at.timestamp() <= 60 * self._household.settings.stale_minutes
        )
        is_plausible = PLAUSIBLE_C[0] <= reading.celsius <= _HOTTEST_FLOOR_C
        return reading.celsius if is_fresh and is_plausible else None

    def look(self, now: float, elapsed: float = 0.0) -> Scene:
        """Return the zone by its last readings, with no plan."""
        outlook, thermometer = self._outlook, self._thermometer
        outdoor_c = outlook.outdoor_c(now)
        if outdoor_c is None and outlook.weather.is_known:
            outdoor_c = float(outlook.weather.over(int(now // SLOT_SECONDS), 1)[0])
        is_bright = (outlook.sun_w_m2(now) or 0.0) > _BRIGHT_W_M2
        return Scene(
            now=now,
            elapsed=elapsed,
            settings=self._household.settings,
            period=self._household.timetable(now).at(now),
            air_c=self.air_c,
            doubted_c=thermometer.doubted_c,
            has_moved=any(
                not each.stillness.still_seconds for each in thermometer.sensors.values()
            ),
            is_stuck=self.air_c is None and any(each.is_stuck for each in thermometer.doubted),
            trend=self._trend,
            outdoor_c=outdoor_c,
            has_free_heat=is_bright or (outdoor_c is not None and outdoor_c > _MILD_C),
            plan=None,
            model=self._memory.trusted_model,
            record=self._memory.record,
        )

    def expect(self, scene: Scene, need: Need, heat: float) -> None:
        """Note what the room should do until the next step."""
        read_c = self._thermometer.last_c
        self._is_heated = need.on or heat > 0
        self.expected_k_per_hour = 0.0
        if read_c is not None and need.status is not Status.OTHER_MODE:
            rate = self._memory.warming_k_per_hour
            self.expected_k_per_hour = self._expectation.k_per_hour(scene, read_c, heat, need, rate)
