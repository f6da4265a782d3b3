"""A zone's heaters, each behind its driver. Those that lead run together, and so do the backups."""

from dataclasses import dataclass, field
from math import isnan

from ...heat_pump import CopCurve
from ..decision import Status, Write
from ..need import Need
from ..wishes.heater import FIRST, Heater
from ..wishes.settings import ZoneSettings
from .cycle import Cycle
from .driver import Driver, DriverState, Override, Wait
from .habits import Modulation
from .heat_pump_driver import HeatPumpDriver
from .readings import Readings
from .scene import HeaterOutput, Scene
from .switch_driver import SwitchDriver
from .thermostat_driver import ThermostatDriver
from .trim import Trim


@dataclass
class HeatersState(DriverState):
    """What a zone's drivers have learned, and its runs. The first heater's is at the top level."""

    run: Cycle = field(default_factory=Cycle)
    backup_run: Cycle = field(default_factory=Cycle)
    others: dict[str, DriverState] = field(default_factory=dict)


def _driver(heater: Heater, state: DriverState) -> Driver:
    if not heater.is_thermostat:
        return SwitchDriver(heater, state)
    return (HeatPumpDriver if heater.is_heat_pump else ThermostatDriver)(heater, state)


class Heaters:
    """Built afresh whenever the kinds of heater change."""

    def __init__(self, settings: ZoneSettings, state: HeatersState) -> None:
        self.run = state.run
        self._backup_run = state.backup_run
        first, *others = settings.heaters
        state.others = {each.name: state.others.get(each.name, DriverState()) for each in others}
        self.drivers = [_driver(first, state)]
        self.drivers += [_driver(each, state.others[each.name]) for each in others]
        self.is_self_starting = any(each.is_thermostat for each in settings.heaters)

    def configure(self, settings: ZoneSettings) -> None:
        """Take new settings for the same heaters."""
        by_name = {heater.name: heater for heater in settings.heaters}
        for driver in self.drivers:
            driver.heater = by_name[driver.heater.name]

    def _run_of(self, driver: Driver) -> Cycle:
        return self._backup_run if driver.heater.is_backup else self.run

    def see(self, readings: Readings, scene: Scene) -> Override | None:
        """Take the heaters' readings, and return a person's change to any of them."""
        override = None
        for driver in self.drivers:
            name, run = driver.heater.name, self._run_of(driver)
            reading = readings.heater if name == FIRST else readings.other_heaters.get(name)
            override = driver.see(reading, scene) or override
            if driver.has_tripped:
                run.ask(scene.now, False, scene.settings, urgent=True)
        first = self.drivers[0]
        if self.run.since is None and first.seen is not None and not first.heater.is_thermostat:
            self.run.is_on = bool(first.seen.is_on) and not first.heater.is_backup
        return override

    def drive(self, need: Need, scene: Scene) -> dict[str, Write]:
        """Return the writes that meet a need, by heater."""
        writes = {}
        for driver in self.drivers:
            own = need.for_backup(scene.settings.frost_c) if driver.heater.is_backup else need
            run = self._run_of(driver)
            run.ask(scene.now, own.on, scene.settings, urgent=own.is_urgent)
            held = None
            if run.is_on != own.on:
                status = Status.FINISHING_RUN if run.is_on else Status.RESTING
                held = status, run.locked_until(scene.settings)
            if write := driver.drive(own, held, scene):
                writes[driver.heater.name] = write
        return writes

    def release(self, scene: Scene, *, first: bool) -> dict[str, Write]:
        """Return the writes that leave the first heater safe, or else the others."""
        writes = {}
        for driver in self.drivers[:1] if first else self.drivers[1:]:
            if not scene.settings.plan_only and (write := driver.release(scene)):
                writes[driver.heater.name] = write
                if write.turn_on is False:
                    self._run_of(driver).ask(scene.now, False, scene.settings, urgent=True)
        return writes

    def forget_the_room(self) -> None:
        """Drop what was learned by holding the heaters against the room's sensors."""
        for driver in self.drivers:
            driver.state.trim = Trim()
            driver.state.modulation = Modulation()

    def output(self, scene: Scene) -> HeaterOutput:
        """Return what they are doing together, as a share of `ZoneSettings.full_kw`.

        The heat is unknown if any one's is.
        """
        drivers = self.drivers
        if len(drivers) == 1:
            return drivers[0].output
        pump_kw = direct_kw = 0.0
        for driver in drivers:
            if driver.heater.is_heat_pump:
                pump_kw += driver.output.heat * driver.heater.power_kw
            else:
                direct_kw += driver.output.heat * driver.heater.power_kw
        full_kw = scene.settings.full_kw
        heat = (pump_kw + direct_kw) / full_kw
        if scene.settings.has_heat_pump and direct_kw > 0:
            curve = (scene.model and scene.model.cop) or CopCurve()
            heat = curve.draw_to_match(pump_kw / full_kw, direct_kw / full_kw, scene.outdoor_c or 0)
        kw = sum(driver.output.kw for driver in drivers if not isnan(driver.output.kw))
        return HeaterOutput(heat, kw, all(driver.output.is_measured for driver in drivers))

    def are_out_of_reach(self, now: float, *, or_deaf: bool) -> bool:
        """Say whether every heater is unavailable or, if that counts, ignoring commands."""
        return all(
            driver.seen is None or (or_deaf and driver.retries.is_unresponsive(now))
            for driver in self.drivers
        )

    @property
    def is_in_other_mode(self) -> bool:
        """Whether any is set to cool, dry or fan."""
        return any(driver.seen and driver.seen.is_in_other_mode for driver in self.drivers)

    @property
    def wait(self) -> Wait | None:
        """Why a heater is not doing what is needed, and until when."""
        return next((driver.wait for driver in self.drivers if driver.wait), None)

    @property
    def is_rationed(self) -> bool:
        """Whether one that leads has too few of the day's writes left for following a plan."""
        return any(d.state.gate.is_rationed for d in self.drivers if not d.heater.is_backup)

    def due(self, now: float, settings: ZoneSettings) -> list[float]:
        """Return the times at which something may have to be sent."""
        times = [run.locked_until(settings) for run in (self.run, self._backup_run)]
        return [when for when in times + [each.due for each in self.drivers] if when > now]
