"""A zone's heaters, each behind its driver. They run together, and share the minimum times."""

from dataclasses import dataclass, field
from math import isnan

from ..decision import Problem, Status, Write
from ..need import Need
from ..wishes.heater import FIRST
from ..wishes.settings import ZoneSettings
from .action import Action
from .cycle import Cycle
from .driver import Driver, DriverState, HeaterOutput, Override, Scene
from .heat_pump_driver import HeatPumpDriver
from .heat_pump_habits import PumpHabits, PumpSigns
from .offset import Offset
from .readings import Readings
from .switch_driver import SwitchDriver
from .thermostat_driver import ThermostatDriver


@dataclass
class HeatersState(DriverState):
    """The part that must outlive a restart. The first heater's lies at the top level."""

    run: Cycle = field(default_factory=Cycle)
    others: dict[str, DriverState] = field(default_factory=dict)


def _driver(kind: str, settings: ZoneSettings, state: DriverState) -> Driver:
    if kind == "switch":
        return SwitchDriver(state)
    return HeatPumpDriver(state) if settings.heat_pump else ThermostatDriver(state)


class Heaters:
    """Built afresh whenever the kinds of heater change."""

    def __init__(self, settings: ZoneSettings, state: HeatersState) -> None:
        self.run = state.run
        state.others = {
            other.name: state.others.get(other.name, DriverState())
            for other in settings.other_heaters
        }
        self._drivers = {FIRST: _driver(settings.heater, settings, state)} | {
            other.name: _driver(other.heater, settings, state.others[other.name])
            for other in settings.other_heaters
        }
        self._all = list(self._drivers.values())
        self.is_self_starting = any(driver.is_self_starting for driver in self._all)

    def see(self, readings: Readings, scene: Scene) -> Override | None:
        """Take the heaters' readings, and return a person's change to any of them."""
        override = None
        for name, driver in self._drivers.items():
            reading = readings.heater if name == FIRST else readings.other_heaters.get(name)
            override = driver.see(reading, scene) or override
            if driver.has_tripped:
                self.run.ask(scene.now, False, scene.settings, urgent=True)
        first = self._all[0]
        if self.run.since is None and first.seen is not None and not first.is_self_starting:
            self.run.is_on = bool(first.seen.is_on)
        return override

    def drive(self, need: Need, scene: Scene) -> dict[str, Write]:
        """Return the writes that meet a need, by heater."""
        self.run.ask(scene.now, need.on, scene.settings, urgent=need.is_urgent)
        runs, until = self.run.is_on, self.run.locked_until(scene.settings)
        return {
            name: write
            for name, driver in self._drivers.items()
            if (write := driver.drive(need, runs, until, scene))
        }

    def release(self, scene: Scene, *, first: bool) -> dict[str, Write]:
        """Return the writes that leave the first heater safe, or else the others."""
        if scene.settings.plan_only:
            return {}
        writes = {
            name: write
            for name, driver in self._drivers.items()
            if (name == FIRST) == first and (write := driver.release(scene))
        }
        if any(write.turn_on is False for write in writes.values()):
            self.run.ask(scene.now, False, scene.settings, urgent=True)
        return writes

    def forget_the_room(self) -> None:
        """Drop what was learned by holding the heaters against the room's sensors."""
        for driver in self._all:
            driver.state.offset, driver.state.action = Offset(), Action()
            driver.state.pump, driver.state.signs = PumpHabits(), PumpSigns()

    def output(self, scene: Scene) -> HeaterOutput:
        """Return what they are doing together. The heat is unknown if any one's is."""
        outputs = [driver.output(scene) for driver in self._all]
        if len(outputs) == 1:
            return outputs[0]
        return HeaterOutput(
            sum(output.heat for output in outputs) / len(outputs),
            sum(output.kw for output in outputs if not isnan(output.kw)),
            all(output.is_measured for output in outputs),
        )

    def is_pushing(self, need: Need, scene: Scene) -> bool:
        """Say whether any is trying to raise the room's temperature."""
        return any(driver.is_pushing(need, scene) for driver in self._all)

    def problems(self, scene: Scene) -> dict[str, set[Problem]]:
        """Return the faults of each heater that has any."""
        return {
            name: found for name, each in self._drivers.items() if (found := each.problems(scene))
        }

    def are_out_of_reach(self, now: float, *, or_deaf: bool) -> bool:
        """Say whether every heater is unavailable or, if that counts, ignoring commands."""
        return all(
            driver.seen is None or (or_deaf and driver.retries.is_unresponsive(now))
            for driver in self._all
        )

    @property
    def wait(self) -> tuple[Status, float] | None:
        """Why a heater is not doing what is needed, and until when."""
        return next((driver.wait for driver in self._all if driver.wait), None)

    @property
    def is_rationed(self) -> bool:
        """Whether any has too few of the day's writes left for following a plan."""
        return any(driver.is_rationed for driver in self._all)

    def due(self, now: float, settings: ZoneSettings) -> list[float]:
        """Return the times at which something may have to be sent."""
        times = self.run.locked_until(settings), *(driver.due(settings) for driver in self._all)
        return [when for when in times if when > now]
