"""A zone's heaters, each behind its driver. Backups help only when those that lead cannot cope."""

from dataclasses import dataclass, field
from math import isnan

from ...heat_pump import CopCurve
from ..decision import Write
from ..need import Need
from ..wishes.heater import FIRST, Heater
from ..wishes.settings import ZoneSettings
from .cycle import Cycle
from .driver import Driver, DriverState, Override, Wait
from .habits import Modulation, PumpHabit
from .heat_pump_driver import HeatPumpDriver
from .readings import Readings
from .scene import HeaterOutput, Scene
from .switch_driver import SwitchDriver
from .thermostat_driver import ThermostatDriver
from .trim import Trim


@dataclass
class HeatersState(DriverState):
    """What a zone's drivers have learned. The first heater's lies at the top level."""

    others: dict[str, DriverState] = field(default_factory=dict)


def _driver(heater: Heater, state: DriverState) -> Driver:
    if not heater.is_thermostat:
        return SwitchDriver(heater, state)
    return (HeatPumpDriver if heater.is_heat_pump else ThermostatDriver)(heater, state)


def _kind(heater: Heater) -> tuple[str, bool, bool]:
    return heater.name, heater.is_thermostat, heater.is_heat_pump


class Heaters:
    """Built afresh whenever the kinds of heater change."""

    def __init__(self, settings: ZoneSettings, state: HeatersState) -> None:
        first, *others = settings.heaters
        state.others = {each.name: state.others.get(each.name, DriverState()) for each in others}
        self.drivers = [_driver(first, state)]
        self.drivers += [_driver(each, state.others[each.name]) for each in others]

    @property
    def run(self) -> Cycle:
        """The run or rest of the heaters that lead."""
        runs = [each.state.run for each in self.drivers if not each.heater.is_backup]
        return next((run for run in runs if run.is_on), runs[0])

    def take(self, settings: ZoneSettings) -> bool:
        """Take new settings, and say whether they are for the same heaters."""
        if [_kind(each.heater) for each in self.drivers] != list(map(_kind, settings.heaters)):
            return False
        for driver, heater in zip(self.drivers, settings.heaters, strict=True):
            driver.heater = heater
        return True

    def see(self, readings: Readings, scene: Scene) -> Override | None:
        """Take the heaters' readings, and return a person's change to any of them."""
        override = None
        for driver in self.drivers:
            name = driver.heater.name
            reading = readings.heater if name == FIRST else readings.other_heaters.get(name)
            override = driver.see(reading, scene) or override
        return override

    def needs(self, need: Need, scene: Scene) -> dict[Driver, Need]:
        """Return each heater's own need, cheapest heater first."""
        needs, planned_kw = {}, need.most_kw
        for driver in sorted(self.drivers, key=lambda each: each.heater.is_backup):
            heater = driver.heater
            is_left_out = need.on and planned_kw < heater.power_kw / 2 and not heater.is_heat_pump
            own = need.resting() if is_left_out else need
            needs[driver] = own.for_backup(scene.settings.frost_c) if heater.is_backup else own
            if driver.seen is not None:  # Another stands in for one that cannot be reached.
                planned_kw -= heater.power_kw
        return needs

    def drive(self, needs: dict[Driver, Need], scene: Scene) -> dict[str, Write]:
        """Return the writes that meet each heater's need, by its name."""
        writes = ((each.heater.name, each.drive(need, scene)) for each, need in needs.items())
        return {name: write for name, write in writes if write}

    def release(self, scene: Scene, *, first: bool) -> dict[str, Write]:
        """Return the writes that leave the first heater safe, or else the others."""
        writes = {}
        for driver in self.drivers[:1] if first else self.drivers[1:]:
            if not scene.settings.plan_only and (write := driver.release(scene)):
                writes[driver.heater.name] = write
                if write.turn_on is False:
                    driver.state.run.ask(scene.now, False, scene.settings, urgent=True)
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
    def pump_habit(self) -> PumpHabit:
        """What the zone's heat pumps have been seen to do."""
        pumps = [each for each in self.drivers if each.heater.is_heat_pump]
        if not pumps:
            return PumpHabit()
        return PumpHabit(
            sum(each.state.ramp.most_draw(stops=each.state.stops.are_usual) for each in pumps)
            / len(pumps),
            all(each.state.stops.are_usual for each in pumps),
            all(each.output.is_measured for each in pumps),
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
        times = [each.state.run.locked_until(settings) for each in self.drivers]
        return [when for when in times + [each.due for each in self.drivers] if when > now]
