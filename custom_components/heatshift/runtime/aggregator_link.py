"""The connection to an aggregator's broker. What is said over it is the controller's business."""

import asyncio
from collections.abc import Callable, Iterable

from homeassistant.config_entries import SOURCE_REAUTH, ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..const import LOGGER
from ..core.control import HomeController
from ..core.errors import HeatshiftError
from ..core.protocol.client import Connected, Disconnected, Event, HomeClient, leave
from ..core.protocol.join_code import JoinCode
from ..core.protocol.messages import FromHome, Presence
from ..core.protocol.session import CertificateError, CredentialsError
from .issues import HubProblem, Wanted

# Turns are timed from receipt, so skew does no harm to them. But past this the heater switches
# visibly off the quarter hour that the aggregator has counted on.
_NOTABLE_SKEW_SECONDS = 60


def identity(code: JoinCode) -> str:
    """Return which home a join code is for, whatever its secret."""
    return f"{code.home}@{code.host}:{code.port}"


async def async_leave(code: JoinCode) -> None:
    """Tell an aggregator to drop a home's schedules, if it can be reached."""
    try:
        await leave(code.broker, code.home)
    except HeatshiftError as error:
        LOGGER.info("The aggregator keeps the last schedule until it runs out: %s", error)


def aggregator_issues(home: str, controller: HomeController) -> Wanted:
    """Return repairs for a clock that disagrees with the aggregator's, and for its refusal."""
    wanted: Wanted = {}
    if (skew_s := controller.skew_s) is not None and abs(skew_s) > _NOTABLE_SKEW_SECONDS:
        wanted[HubProblem.CLOCK_SKEW] = {"home": home, "minutes": f"{abs(skew_s) / 60:.0f}"}
    if refusal := controller.refusal:
        wanted[HubProblem(f"refused_{refusal.reason}")] = {
            "home": home,
            "declared_kw": f"{refusal.declared_kw or 0:g}",
            "max_kw": f"{refusal.max_kw or 0:g}",
        }
    return wanted


class AggregatorLink:
    """Stays connected, and asks for a new join code when the broker refuses the old one."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, code: JoinCode) -> None:
        self._hass = hass
        self._entry = entry
        self.code = code
        self._client = HomeClient(code.broker, code.home)
        self._task: asyncio.Task[None] | None = None
        self._is_announced = False
        self.error: HeatshiftError | None = None

    @property
    def is_online(self) -> bool:
        """Whether the broker is connected and the aggregator says that it is behind it."""
        return self._client.connected and self._is_announced

    @callback
    def async_start(self, on_event: Callable[[Event], None]) -> None:
        """Connect in the background, and pass on all that happens."""
        self._task = self._entry.async_create_background_task(
            self._hass, self._listen(on_event), "heatshift aggregator"
        )

    async def async_stop(self) -> None:
        """Disconnect. The aggregator keeps the home's schedule."""
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])

    def send(self, messages: Iterable[FromHome]) -> None:
        """Publish messages without waiting."""
        self._client.send(messages)

    async def _listen(self, on_event: Callable[[Event], None]) -> None:
        async with self._client as events:
            async for event in events:
                if isinstance(event, Connected):
                    self._connected()
                elif isinstance(event, Disconnected):
                    self._disconnected(event.error)
                elif isinstance(event, Presence):
                    self._is_announced = event.online
                on_event(event)

    def _connected(self) -> None:
        if self.error is not None:
            LOGGER.info("%s is connected to its aggregator again", self._entry.title)
        self.error = None
        for flow in list(self._entry.async_get_active_flows(self._hass, {SOURCE_REAUTH})):
            self._hass.config_entries.flow.async_abort(flow["flow_id"])

    def _disconnected(self, error: HeatshiftError) -> None:
        if type(error) is not type(self.error):
            LOGGER.info("%s goes on heating without its aggregator: %s", self._entry.title, error)
            # The join code carries the certificate authority too, so a new one mends both.
            if isinstance(error, CredentialsError | CertificateError):
                self._entry.async_start_reauth(self._hass)
        self.error, self._is_announced = error, False
