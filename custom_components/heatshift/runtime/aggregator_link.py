"""The connection to an aggregator's broker. What is said over it is the controller's business."""

import asyncio
from collections.abc import Callable, Iterable

from homeassistant.config_entries import SOURCE_REAUTH, ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..const import LOGGER
from ..core.errors import HeatshiftError
from ..core.protocol.client import Connected, Disconnected, Event, HomeClient
from ..core.protocol.join_code import JoinCode
from ..core.protocol.messages import FromHome, Presence
from ..core.protocol.session import CertificateError, CredentialsError


class AggregatorLink:
    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, code: JoinCode) -> None:
        self._hass = hass
        self._entry = entry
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
        self._task = self._entry.async_create_background_task(
            self._hass, self._listen(on_event), "heatshift aggregator"
        )

    async def async_stop(self) -> None:
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])

    def send(self, messages: Iterable[FromHome]) -> None:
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
