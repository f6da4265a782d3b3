"""Heat pumps that do not do as they show, over a day in a real Home Assistant."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.brokers import wait_until
from tests.browser.hub import configured_hub
from tests.browser.pages import signed_in_page

PUMPS = Path(__file__).with_name("simulated_pumps")


@pytest.fixture(scope="module")
def lived_in(hass_python, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pumps")
    shutil.copytree(PUMPS, folder / "custom_components" / PUMPS.name)
    with configured_hub(hass_python, folder, datetime.now(UTC), card={}) as hub:
        with (folder / "configuration.yaml").open("a") as file:
            file.write("climate pumps:\n  - platform: simulated_pumps\n")
        hub.start()
        home = hub.add_home("Cabin")
        for name in ("short", "locked"):
            pump = {"heater": f"climate.{name}_pump", "sensors": [f"sensor.{name}_pump_room"]}
            hub.add_zone(home, name, heat_pump="heat_pump", **pump)
            # One range at all hours, so that the day is the same whenever the test runs.
            for bound, value in (("highest", 22), ("lowest", 19)):
                hub.call("number.set_value", entity_id=f"number.{name}_asleep_{bound}", value=value)
        hub.call("simulated_pumps.live", hours=16)
        hub.sign_in_again()
        yield hub


def test_a_pump_that_stops_2_k_short_gets_the_room_to_its_target(lived_in):
    assert lived_in.attribute("climate.short", "temperature") == 20.5
    assert lived_in.attribute("climate.short", "current_temperature") == pytest.approx(
        20.5, abs=0.4
    )


def test_a_locked_pump_raises_a_repair_that_says_what_is_seen(lived_in, browser, photograph):
    page = signed_in_page(browser, lived_in, "UTC")
    page.goto("/config/repairs")
    repairs = page.locator("ha-config-repairs")
    expect(repairs).to_contain_text("locked")
    expect(repairs).not_to_contain_text("short")
    repairs.get_by_role("listitem").filter(has_text="locked stays too cold").click()
    dialog = page.locator("dialog-repairs-issue")
    expect(dialog).to_contain_text("its lowest temperature of 19 °C")
    expect(dialog).to_contain_text("climate.locked_pump: set to")
    photograph(page, "repair-too-cold")


def test_a_repair_merges_panels_into_the_heat_pumps_zone(lived_in, browser, photograph):
    home, sensors = lived_in.add_home("Flat"), ["sensor.hall_temperature"]
    lived_in.add_zone(home, "Panels", heater="input_boolean.heater", sensors=sensors)
    lived_in.add_zone(home, "Hall", heater="climate.wall", heat_pump="heat_pump", sensors=sensors)
    page = signed_in_page(browser, lived_in, "UTC")
    page.goto("/config/repairs")
    page.get_by_role("listitem").filter(has_text="Panels may be doing the heat pump").click()
    expect(page.get_by_text("Panels is then deleted")).to_be_visible()
    photograph(page, "repair-merge")
    page.get_by_text("Merge the zones").click()
    wait_until(lambda: lived_in.state("climate.panels") is None)
    entries = "/api/config/config_entries/entry?domain=heatshift"
    wait_until(lambda: all(entry["state"] == "loaded" for entry in lived_in.get(entries)))
    plan = lived_in.ask("heatshift.get_plan", entity_id="climate.hall")["climate.hall"]
    assert plan["power_kw"] == 8
