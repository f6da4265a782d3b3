"""One room temperature from sensors that spike, stick, fall silent or drop out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import median

from .readings import SensorReading
from .stillness import Evidence, Stillness

# Outside this range lie the error codes of common probes, such as 85 and -127.
PLAUSIBLE_C = (-30.0, 55.0)
# No room changes by more than this between reports, plus so much for each hour between them.
JUMP_K = 2.5
JUMP_K_PER_HOUR = 3.0
# A sensor may send one wild reading several times in a burst.
CONFIRM_SECONDS = 60
# Long enough for an integration to reload or a mesh to heal.
GRACE_SECONDS = 300


@dataclass
class _Sensor:
    """A sensor's last believed report, and a jump that awaits a second one."""

    celsius: float
    reported: float
    offset_k: float = 0.0
    failing_since: float | None = None
    jump: tuple[float, float] | None = None
    stillness: Stillness = field(default_factory=Stillness)

    def hear(self, celsius: float, reported: float) -> None:
        self.failing_since = None
        hours = min(max(reported - self.reported, 0.0) / 3600, 2.0)
        if abs(celsius - self.celsius) > JUMP_K + JUMP_K_PER_HOUR * hours:
            if self.jump is None or abs(celsius - self.jump[0]) > abs(celsius - self.celsius):
                self.jump = celsius, reported
            if reported - self.jump[1] < CONFIRM_SECONDS:
                return
        self.celsius, self.reported, self.jump = celsius, reported, None

    def is_live(self, now: float, stale_seconds: float) -> bool:
        failed = self.failing_since is not None and now - self.failing_since >= GRACE_SECONDS
        return not failed and now - self.reported <= stale_seconds


@dataclass
class Thermometer:
    """The median of a zone's live sensors."""

    sensors: dict[str, _Sensor] = field(default_factory=dict)
    last_c: float | None = None
    is_fresh: bool = False
    """False while the temperature is only remembered, so that nothing is learned from it."""
    last_at: float | None = None

    def __post_init__(self) -> None:
        self.jumped_to_c: float | None = None
        """The highest reading that awaits a second report."""
        self.doubted: list[Stillness] = []
        """The sensors that report, but have not moved when they should have."""

    def read(
        self,
        now: float,
        readings: Mapping[str, SensorReading],
        stale_seconds: float,
        evidence: Evidence,
    ) -> float | None:
        """Return the room's temperature, or None if no sensor can be believed."""
        for name in self.sensors.keys() - readings.keys():
            del self.sensors[name]
        for name, reading in readings.items():
            self._hear(now, name, reading)
        reporting = [each for each in self.sensors.values() if each.is_live(now, stale_seconds)]
        for sensor in reporting:
            others_c = [other.celsius for other in reporting if other is not sensor]
            witness_c = median(others_c) if others_c else None
            sensor.stillness.watch(sensor.celsius, witness_c, evidence)
        live = [sensor for sensor in reporting if not sensor.stillness.is_doubted]
        fresh = [sensor for sensor in live if sensor.failing_since is None and sensor.jump is None]
        self.jumped_to_c = max((each.jump[0] for each in reporting if each.jump), default=None)
        self.doubted = [sensor.stillness for sensor in reporting if sensor.stillness.is_doubted]
        live, self.is_fresh = fresh or live, bool(fresh)
        if not live:
            return None
        self.last_at = max(sensor.reported for sensor in live)
        if self.doubted:
            # The offsets were measured against a median that the stuck sensor was dragging.
            self.last_c = median(sensor.celsius for sensor in live)
        elif len(live) == len(self.sensors):
            self.last_c = median(sensor.celsius for sensor in live)
            for sensor in live:
                sensor.offset_k = sensor.celsius - self.last_c
        else:
            # Losing the sensor in the cold corner must not look like the room warming.
            self.last_c = median(sensor.celsius - sensor.offset_k for sensor in live)
        return self.last_c

    @property
    def doubted_c(self) -> float | None:
        """What a sensor says that is not being acted on."""
        return self.doubted[0].last_c if self.doubted else None

    def blind_seconds(self, now: float) -> float:
        """Return how long ago `last_c` was the room's temperature."""
        reports = (sensor.reported for sensor in self.sensors.values())
        silent_seconds = abs(now - (self.last_at or max(reports, default=now)))
        cooling_unseen = (each.still_seconds for each in self.doubted if each.expected_k < 0)
        return max([silent_seconds, *cooling_unseen])

    def _hear(self, now: float, name: str, reading: SensorReading) -> None:
        sensor, celsius = self.sensors.get(name), reading.celsius
        reported = min(reading.reported_at.timestamp(), now)
        if celsius is None or not PLAUSIBLE_C[0] <= celsius <= PLAUSIBLE_C[1]:
            if sensor is not None and sensor.failing_since is None:
                sensor.failing_since = now
        elif sensor is None:
            self.sensors[name] = _Sensor(float(celsius), reported)
        else:
            sensor.hear(float(celsius), reported)
