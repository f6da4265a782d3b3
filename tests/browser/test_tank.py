"""A household adds a hot-water tank, sees its plan, and has it filled."""

import json
import re
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.brokers import wait_until
from tests.browser.hub import configured_hub
from tests.browser.pages import OUR_LOGGER_OR_FRAME, field, pick, signed_in_page
from tests.integration import cylinder
from tests.integration.tank_past import FIGURES, week_before

SIMULATED = Path(__file__).with_name("simulated_tank")
CARD = {"type": "custom:heatshift-card", "entity": "water_heater.tank"}
RELAY = "input_boolean.heater"
# Before the morning's showers on a coming Tuesday, so that the hub's clock only ever goes forward.
_TODAY = datetime.now(UTC).replace(hour=6, minute=0, second=0, microsecond=0)
START = _TODAY + timedelta(days=1 + -_TODAY.weekday() % 7)


@pytest.fixture(scope="module")
def hub(hass_python, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tank")
    installed = shutil.copytree(SIMULATED, folder / "custom_components" / SIMULATED.name)
    shutil.copy(cylinder.__file__, installed)
    tank = {"water_c": week_before(START)[1]}
    with configured_hub(hass_python, folder, START, CARD) as made:
        with (folder / "configuration.yaml").open("a") as file:
            file.write(f"simulated_tank: {json.dumps(tank)}\n")
        made.start()
        made.call("simulated_tank.set_clock", time=START.isoformat())
        made.sign_in_again()
        yield made


def add_tank(page, photograph):
    page.goto("/config/integrations/integration/heatshift")
    page.get_by_role("button", name="Add hot-water tank").click()
    field(page, "Name of the tank").locator("input").fill("Tank")
    pick(page, "Switch or water heater", "Heater relay")
    labels = "Volume", "Rated power", "own thermostat setting"
    for label, value in zip(labels, FIGURES.values(), strict=True):
        field(page, label).locator("input").fill(f"{value:g}")
    for warning in ("does not control legionella", "contactor or relay", "own cylinder"):
        expect(page.get_by_text(warning)).to_be_visible()
    photograph(page, "tank-form")
    pick(page, "Power or energy sensors", "Immersion power")
    pick(page, "Temperature sensor", "Cylinder temperature")
    page.get_by_role("button", name="Submit").click()


def give_it_a_past(hub, page, home):
    """Put in the hub's storage what the controller learns of this same tank in a week."""

    def disable(by):
        message = {"type": "config_entries/disable", "entry_id": home, "disabled_by": by}
        page.evaluate("m => document.querySelector('home-assistant').hass.callWS(m)", message)

    disable("user")
    file = hub.folder / ".storage" / f"heatshift.{home}"
    stored = json.loads(file.read_text())
    (key,) = stored["data"]["tanks"]
    stored["data"]["tanks"][key] = week_before(START)[0]
    file.write_text(json.dumps(stored))
    disable(None)


def live(hub, **details):
    hub.call("simulated_tank.live", **details)
    hub.sign_in_again()


@pytest.fixture(scope="module")
def card(hub, browser, photograph):
    home = hub.add_home("Home", peak_start="07:00:00", peak_end="23:30:00")
    page = signed_in_page(browser, hub, "UTC")
    add_tank(page, photograph)
    wait_until(lambda: hub.state("sensor.tank_status") == "learning")
    wait_until(lambda: hub.state(RELAY) == "on")
    page.goto("/my-heating")
    card = page.locator("heatshift-card")
    expect(card).to_contain_text("Learning how you use hot water")
    photograph(card, "tank-learning")
    give_it_a_past(hub, page, home)
    wait_until(lambda: hub.state("sensor.tank_status") in ("heating", "waiting"))
    live(hub, hours=3)
    yield card
    page.context.close()


def test_the_card_shows_the_store_the_plan_and_the_price(card, photograph):
    expect(card.locator("#reason")).to_contain_text("Enough hot water")
    expect(card.locator("#left")).to_have_text(re.compile(r"^([4-9]\d|100)%$"))
    expect(card.locator("#last-full")).to_contain_text(re.compile(r"\d:\d\d"))
    for drawn in ("store", "heating", "price"):
        expect(card.locator(f"path.{drawn}").first).to_be_visible()
    expect(card.locator("#boost")).to_be_hidden()
    photograph(card, "tank")
    card.locator("#chart").hover()
    expect(card.locator("#readout")).to_contain_text(re.compile(r"%.*£.*/kWh"))
    card.page.mouse.move(0, 0)


def test_heat_now_fills_the_tank_at_the_peak_and_then_stops(hub, card, photograph):
    live(hub, hours=0, water_c=50)  # Somebody has run a bath.
    assert hub.state(RELAY) == "off"
    assert float(hub.state("sensor.cylinder_temperature")) < 52
    card.page.emulate_media(color_scheme="dark")
    card.page.set_viewport_size({"width": 390, "height": 800})
    card.get_by_role("button", name="Heat now").click()
    expect(card.locator("#reason")).to_contain_text("as you asked")
    expect(card.get_by_role("button", name="Back to the plan")).to_be_visible()
    wait_until(lambda: hub.state(RELAY) == "on")
    assert card.locator("#zone").evaluate("part => part.scrollWidth <= part.clientWidth")
    photograph(card.page, "tank-phone-dark")

    live(hub, hours=2)
    assert float(hub.state("sensor.cylinder_temperature")) > cylinder.THERMOSTAT_C - 1
    assert hub.state(RELAY) == "off"
    expect(card.locator("#left")).to_have_text(re.compile(r"^(9\d|100)%$"))
    expect(card.get_by_role("button", name="Heat now")).to_be_visible()


def test_a_fault_looks_like_one_and_its_name_stays_text(hub, card, photograph):
    card.page.emulate_media(color_scheme="light")
    hub.call("water_heater.set_operation_mode", entity_id=CARD["entity"], operation_mode="electric")
    live(hub, hours=14, element_works=False)
    expect(card.locator("#faults")).to_have_text("Tank is not heating")
    photograph(card.page, "tank-phone-fault")
    script = """(card, name) => {
        card.show({...card.plan, name});
        return card.part("faults").textContent;
    }"""
    assert card.evaluate(script, "<img src=x>") == "<img src=x> is not heating"


def test_nothing_is_logged_against_us(hub, card):
    assert not OUR_LOGGER_OR_FRAME.search(hub.log), hub.log
    assert "blocking call" not in hub.log
