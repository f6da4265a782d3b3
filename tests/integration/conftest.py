import logging

import pytest

# Home Assistant's test configuration has a `custom_components` of its own; ours must come first.
import custom_components.heatshift  # noqa: F401
from tests.brokers import mosquitto  # noqa: F401
from tests.integration.house import MONDAY, House, at
from tests.integration.tanks import Tank


@pytest.fixture(autouse=True)
def custom_integration(request, caplog):
    """Load our integration, and fail any test in which it logs an error that was not expected."""
    if "recorder_mock" in request.fixturenames:
        request.getfixturevalue("recorder_mock")
    request.getfixturevalue("enable_custom_integrations")
    caplog.set_level(logging.WARNING, "sqlalchemy.engine")
    caplog.set_level(logging.WARNING, "aiohttp.access")  # It cannot log on a frozen clock.
    caplog.set_level(logging.INFO, "homeassistant.components.recorder")
    caplog.set_level(logging.INFO)
    yield
    if "logs_errors" not in request.fixturenames:
        records = caplog.get_records("call")
        assert [record.getMessage() for record in records if record.levelno >= logging.ERROR] == []


@pytest.fixture
def logs_errors():
    """Ask for this in a test that provokes errors on purpose."""


async def _house(hass, hass_storage, freezer):
    hass.loop.set_debug(False)  # It takes a stack trace for every timer, and days have many.
    await hass.config.async_set_time_zone("Europe/London")
    hass.config.currency = "GBP"
    return House(hass, hass_storage, freezer)


@pytest.fixture
async def house(hass, hass_storage, freezer):
    """A house whose clock stands at midnight on a winter Monday until a test moves it."""
    freezer.move_to(MONDAY)
    made = await _house(hass, hass_storage, freezer)
    yield made
    await made.close()


@pytest.fixture
async def tank(house):
    """A full tank in that house, whose relay is on, an hour before the morning's showers."""
    house.start_at(at(6), room_c=20)
    return Tank(house)


@pytest.fixture
async def live_house(hass, hass_storage, socket_enabled):
    """A house on the real clock, for talking to a real broker."""
    made = await _house(hass, hass_storage, None)
    yield made
    await made.close()
