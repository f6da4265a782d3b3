"""A household's first visit: join an aggregator, add a zone, upload a log and use the card."""

import re

import pytest
from playwright.sync_api import expect

from tests.brokers import wait_until
from tests.browser import released_home
from tests.browser.pages import OUR_LOGGER_OR_FRAME, field, pick
from tests.integration import room
from tests.needs import missing

ZONE = "climate.living_room"
BUTTONS = "Holiday", "Boost for an hour"


def go_on(page, photograph, title, button="Next"):
    expect(page.get_by_text(title, exact=True).first).to_be_visible()
    photograph(page, re.sub(r"\W+", "-", title.lower()))
    page.get_by_role("button", name=button).last.click()


def add_home(page, photograph, join_code):
    page.goto("/config/integrations/dashboard/add?domain=heatshift")
    page.get_by_role("button", name="OK").click()
    page.get_by_text("An aggregator, with a join code").click()
    go_on(page, photograph, "Set up your home")
    page.locator("textarea").fill(join_code[:-9])
    page.get_by_role("button", name="Submit").click()
    expect(page.get_by_text("damaged or incomplete")).to_be_visible()
    page.locator("textarea").fill(join_code)
    go_on(page, photograph, "Join an aggregator", "Submit")


def add_zone(page, photograph):
    field(page, "Name of the zone").locator("input").fill("Living room")
    pick(page, "Heater", "Heater relay")
    field(page, "Rated power").locator("input").fill("4")
    pick(page, "Temperature sensors", "Room temperature")
    go_on(page, photograph, "Heaters and sensors")
    go_on(page, photograph, "Comfort")
    page.get_by_text("Set weekday and weekend times").click()
    for label, hour in (("Leave home", "9"), ("Come back", "17")):
        at_weekends = page.locator("ha-selector").filter(has_text=label).last
        at_weekends.locator("input").first.fill(hour)
        at_weekends.locator("input").first.blur()
    go_on(page, photograph, "Your usual day")
    go_on(page, photograph, "Fine tuning", "Submit")


def open_home(page):
    page.goto("/config/integrations/integration/heatshift")
    return page.locator("ha-config-entry-row").filter(has_text="Living room")


def upload_log(page, photograph, log):
    zone = open_home(page).locator("ha-config-sub-entry-row").filter(has_text="Living room")
    zone.get_by_role("button", name="Change zone").click()
    page.get_by_text("Learn from an uploaded log").click()
    with page.expect_response("**/api/file_upload"):
        page.locator("ha-selector-file input[type=file]").first.set_input_files(log)
    expect(page.locator("ha-selector-file").first).to_contain_text(log.name)
    go_on(page, photograph, "Learn from a log", "Submit")
    expect(page.get_by_text("planning with a model that it trusts")).to_be_visible()
    photograph(page, "log-uploaded")


@pytest.fixture(scope="module")
def script_errors(page):
    errors = []
    page.on("pageerror", lambda error: errors.append(f"{error.message} {error.stack}"))
    return errors


@pytest.fixture(scope="module")
def card(hub, page, photograph, join_code, now, script_errors):
    log = hub.folder / "media" / "thermostat.csv"
    hub.call(
        "input_number.set_value", entity_id="input_number.room", value=room.write_log(log, now)[1]
    )
    add_home(page, photograph, join_code)
    add_zone(page, photograph)
    wait_until(lambda: hub.state("sensor.living_room_status") == "learning")

    page.goto("/my-heating")
    card = page.locator("heatshift-card")
    expect(card).to_contain_text("Learning your home")
    heater = f"Heater {hub.state('input_boolean.heater')}"
    for shown in ("At least 14.0 °C", heater, "Planning should start on"):
        expect(card).to_contain_text(shown)
    photograph(card, "card-learning")

    upload_log(page, photograph, log)
    page.goto("/my-heating")
    expect(card.locator("#saving")).to_contain_text("£")
    return card


def test_the_card_shows_a_plan_at_the_aggregators_prices(hub, card, photograph):
    assert hub.state("binary_sensor.home_aggregator") == "on"
    expect(card.locator("#name")).to_have_text("Living room")
    for drawn in ("band", "measured", "planned", "heating", "price"):
        expect(card.locator(f"path.{drawn}").first).to_be_visible()
    photograph(card, "card")
    card.locator("#chart").hover()
    expect(card.locator("#readout")).to_contain_text(re.compile(r"°C.*£.*/kWh"))


def test_the_card_follows_the_theme_and_fits_a_phone(page, card, photograph):
    def line_colour():
        return card.locator("path.measured").first.evaluate("line => getComputedStyle(line).stroke")

    in_light = line_colour()
    page.mouse.move(0, 0)
    page.emulate_media(color_scheme="dark")
    expect(card.locator("path.measured").first).not_to_have_css("stroke", in_light)
    photograph(card, "card-dark")

    page.set_viewport_size({"width": 340, "height": 640})
    wait_until(lambda: card.evaluate("card => card.chart.svg.clientWidth") < 340)
    for part in ("header", "#facts", "#legend", "#figures"):
        assert card.locator(part).evaluate("part => part.scrollWidth <= part.clientWidth")
    photograph(page, "card-phone")


def test_the_boost_button_heats_and_then_gives_way_to_the_plan(hub, card):
    card.get_by_role("button", name="Boost for an hour").click()
    expect(card.locator("#reason")).to_contain_text("Boost until")
    card.get_by_role("button", name="Boost for an hour").click()
    expect(card.locator("#reason")).not_to_contain_text("Boost")
    assert hub.get(f"/api/states/{ZONE}")["attributes"]["preset_mode"] == "none"


def test_a_holiday_is_set_from_the_card_and_outlasts_a_boost(hub, card, photograph, now):
    entries = hub.get("/api/config/config_entries/entry?domain=heatshift")
    (home,) = (entry["entry_id"] for entry in entries if entry["title"] == "Home")
    hub.add_zone(home, "Study", heater="input_boolean.study_heater", plan_only=True)
    card.evaluate("card => card.refresh()")
    suitcase, boost = (card.get_by_role("button", name=n, exact=True) for n in BUTTONS)
    suitcase.click()
    expect(card.get_by_label("Whole home")).to_be_visible()
    card.get_by_label("Back home on").fill(f"{now.year + 1}-02-03T18:30")
    photograph(card, "card-holiday-form")
    card.get_by_role("button", name="Start holiday").click()
    expect(card.locator("#reason")).to_contain_text(re.compile("On holiday until 18:30, .* 3 Feb"))
    wait_until(lambda: hub.state("sensor.study_status") == "away")

    boost.click()
    expect(card.locator("#reason")).to_contain_text("Boost until")
    boost.click()
    expect(card.locator("#reason")).to_contain_text("On holiday")
    suitcase.click()
    card.get_by_label("Whole home").uncheck()
    photograph(card, "card-holiday")
    card.get_by_role("button", name="End holiday").click()
    expect(card.locator("#reason")).not_to_contain_text("holiday")
    assert hub.state("sensor.study_status") == "away"


def test_the_last_week_and_plan_only_mode_fit_a_phone(card, photograph):
    days = [{"date": f"2026-01-{n + 10}", "energy_kwh": 100 + 17 * (n % 4)} for n in range(7)]
    week = {"energy_kwh": 853.2, "cost": 1254.5, "saving": -12.25, "measured": False, "days": days}
    sizes = card.evaluate(
        """(card, week) => {
            card.requests++;  // No answer that is on its way may replace this.
            card.show({...card.plan, week, plan_only: true, wants_heat: true});
            const parts = ["week", "plan-only"].map((id) => card.part(id));
            return parts.map((part) => [part.scrollWidth - part.clientWidth, part.innerText]);
        }""",
        week,
    )
    photograph(card, "card-week")
    assert [overflow for overflow, _ in sizes] == [0, 0]
    assert re.search(r"≈ 853.2 kWh.*£1,254.50.*-£12.25", sizes[0][1], re.DOTALL)
    assert "would be heating now" in sizes[1][1]


def test_a_foreseen_shortfall_stands_out(card):
    script = """(card, status) => {
        card.show({...card.plan, status});
        return getComputedStyle(card.part("reason")).backgroundColor;
    }"""
    assert card.evaluate(script, "falls_short") != card.evaluate(script, "steady")


def test_the_card_speaks_the_viewers_language_and_still_fits(page, card, photograph):
    def speak(language):
        detail = {"detail": language, "bubbles": True, "composed": True}
        card.evaluate(
            "(card, e) => card.dispatchEvent(new CustomEvent('hass-language-select', e))", detail
        )

    speak("de")
    expect(card.locator("#figures")).to_contain_text("Nächste 24 Stunden")
    expect(card.locator("#reason")).to_contain_text(re.compile("bis|Vorheizen|Heizt"))
    assert card.locator("#zone").evaluate("part => part.scrollWidth <= part.clientWidth")
    photograph(card, "card-german")
    speak("en-GB")
    expect(card.locator("#figures")).to_contain_text("Next 24 hours")


def test_a_name_with_markup_stays_text(card):
    name = "<img src=x> & co"
    card.evaluate("(card, name) => card.setConfig({...card.config, name})", name)
    expect(card.locator("#name")).to_have_text(name)


def test_the_icon_is_served(hub, card):
    icon = hub.http.get("/api/brands/integration/heatshift/icon.png")
    assert icon.content == (hub.folder / "custom_components/heatshift/brand/icon.png").read_bytes()


def test_the_energy_dashboard_takes_a_zones_energy(page, card, photograph):
    page.set_viewport_size({"width": 1000, "height": 1000})
    page.goto("/config/energy")
    offered = page.get_by_role("group", name="Living room Energy")
    offered.get_by_role("button", name="Add as").click()
    offered.get_by_role("menuitem", name="Individual device").click()
    offered.get_by_role("link", name="Add").click()
    page.get_by_role("button", name="Save").click()
    expect(page.locator("ha-energy-device-settings")).to_contain_text("Living room")
    photograph(page, "energy")

    def ask(kind):
        script = "type => document.querySelector('home-assistant').hass.callWS({type})"
        return page.evaluate(script, kind)["device_consumption"]

    assert ask("energy/get_prefs")[0]["stat_consumption"] == "sensor.living_room_energy"
    # The recorder makes a new sensor's first statistics within five minutes.
    assert {issue["type"] for issue in ask("energy/validate")[0]} <= {"statistics_not_defined"}


def test_a_boost_warms_the_room_through_a_thermostat_that_reads_2_k_warm(hub, card):
    entry_id = hub.add_home("Cottage")
    hub.add_zone(entry_id, "Hall", heater="climate.wall", sensors=["sensor.hall_temperature"])
    hub.call("heatshift.boost", entity_id="climate.hall", temperature=21.5)
    wait_until(lambda: hub.attribute("climate.wall", "temperature") >= 23)
    wait_until(lambda: hub.state("input_boolean.boiler") == "on")
    room_c = 20.0
    while hub.state("input_boolean.boiler") == "on" and room_c < 25:
        room_c = round(room_c + 0.1, 1)
        hub.call("input_number.set_value", entity_id="input_number.hall", value=room_c)
        wall_c = pytest.approx(room_c + 2)
        wait_until(lambda: hub.attribute("climate.wall", "current_temperature") == wall_c)  # noqa: B023
    assert 21.2 <= room_c <= 22.2
    diagnostics = hub.get(f"/api/diagnostics/config_entry/{entry_id}")
    assert diagnostics["data"]["zones"][0]["heater_kind"] == "thermostat"
    assert not diagnostics.get("issues")


@pytest.mark.parametrize(("commit", "zone"), released_home.ZONE_OF_RELEASE.items())
def test_a_home_made_by_a_release_upgrades_whole(hub, commit, zone):
    if (before := hub.before_upgrade[commit]) is None:
        missing("needs a clone with its history, which holds the released commits")
    after = released_home.snapshot(hub, zone)
    assert after["entities"] >= before["entities"]
    assert len(before["entities"]) >= 12
    assert after["model"] == before["model"]
    assert before["model"][0] == "trusted"
    assert after["plan"]["holiday_until"] is not None
    was, kept = ({row["start"]: row for row in each["plan"]["past"]} for each in (before, after))
    for start in list(was)[4:-2]:
        assert kept[start]["temperature"] == pytest.approx(was[start]["temperature"], abs=0.011)
        assert kept[start]["heating"] == was[start]["heating"] is not None


def test_nothing_is_logged_against_us(hub, card, script_errors):
    hub.call("heatshift.relearn", entity_id=ZONE)
    hub.call("heatshift.replan", entity_id=ZONE)
    hub.call("homeassistant.reload_config_entry", entity_id=ZONE)
    wait_until(lambda: hub.state("binary_sensor.home_aggregator") == "on")

    # One record on purpose, to show that the log is captured and that ours are found in it.
    hub.call("system_log.write", logger="custom_components.heatshift.test", message="On purpose")
    wait_until(lambda: "On purpose" in hub.log)

    records = re.split(r"\n(?=\S*\d{4}-\d\d-\d\d )", hub.log)
    ours = [record for record in records if OUR_LOGGER_OR_FRAME.search(record)]
    assert len(ours) == 1 and "On purpose" in ours[0], "\n".join(ours)
    assert "blocking call" not in hub.log
    assert [error for error in script_errors if "heatshift" in error] == []
