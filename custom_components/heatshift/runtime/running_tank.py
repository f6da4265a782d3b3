"""One tank at work: states go in to its controller, and its writes go out to the heater."""

from datetime import datetime

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.util import dt as dt_util

from ..core.control import TankController, TankDecision, TankMode, Write
from .issues import HubProblem, Wanted, tank_issues
from .running_load import LoadHost, RunningLoad
from .tank_equipment import KnownEquipment, TankEquipment


class RunningTank(RunningLoad[TankDecision]):
    """A hot-water tank, with the household's wishes for it and its repairs."""

    controller: TankController

    def __init__(
        self,
        hass: HomeAssistant,
        home: LoadHost,
        subentry: ConfigSubentry,
        controller: TankController,
        known: KnownEquipment,
    ) -> None:
        super().__init__(hass, home, subentry)
        self.controller = controller
        self.equipment = TankEquipment(hass, self.config, known, self._guard)

    @property
    def holiday_until(self) -> float | None:
        """When the household is due back, in seconds since the epoch."""
        return self.controller.wishes.away_until

    @callback
    def async_watch(self) -> list[CALLBACK_TYPE]:
        """Follow the tank's entities, and return the callbacks that stop doing so."""
        return self._watch(self.equipment.inputs, self.equipment.meters)

    def _step(self, now: datetime) -> None:
        decision = self.controller.step(now, self.equipment.read(now))
        self.data = decision
        has_written = decision.write is not None
        self._wake_at(decision.next_step)
        state = self.controller.wishes, decision.is_on, self.equipment.known.usual_mode
        self._save_if_it_matters(state, has_written=has_written)
        self.home.async_load_stepped(has_written=has_written)
        self.async_set_updated_data(decision)
        self._issues.async_show(tank_issues(self.name, decision, self.equipment))
        # Last, so that a step which fails turns nothing off.
        if decision.write is not None:
            self.home.async_run(self.equipment.heater.async_write(decision.write))

    def _failure_issue(self, cause: str) -> Wanted:
        return {HubProblem.TANK_STEP_FAILED: {"tank": self.name, "cause": cause}}

    def resume(self) -> None:
        """Go back to the plan, or from a request for hot water to a holiday."""
        self.controller.resume(dt_util.utcnow())

    def forget(self) -> None:
        """Clear what has been learned of the household's use."""
        self.controller.forget(dt_util.utcnow())
        self.async_step()
        self.home.async_save_soon()

    @property
    def _rests_on(self) -> bool:
        """One that the household has turned off may have been drained, so it stays off."""
        return self.controller.wishes.mode is not TankMode.OFF

    def _is_released(self) -> bool:
        heater = self.equipment.read_heater()
        return heater is not None and heater.is_on is self._rests_on

    async def async_release(self) -> None:
        """Leave the tank to its own thermostat, even if the controller is what has failed."""
        write = self._guard.attempt("letting go", lambda: self.controller.release(dt_util.utcnow()))
        await self.equipment.heater.async_write(write or Write(turn_on=self._rests_on))
