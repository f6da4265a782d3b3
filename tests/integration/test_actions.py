import pytest
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import label_registry as lr

from tests.integration import room
from tests.integration.devices import Relay
from tests.integration.house import ZONE, at, zone_entry


@pytest.fixture
def media(hass, tmp_path):
    folder = tmp_path / "media"
    folder.mkdir()
    hass.config.allowlist_external_dirs = {str(folder)}
    return folder


async def test_going_away_keeps_the_away_bounds_and_is_warm_for_the_return(house):
    await house.install()
    await house.call("heatshift.go_away", until="2026-01-12 23:45")
    assert house.reason == "On holiday until 23:45, Mon 12 Jan"
    await house.call("heatshift.go_away", until="2026-01-12 20:00")
    assert house.attribute("preset_mode") == "away"
    slots = (await house.ask("get_plan"))["slots"]
    assert {slot["lower"] for slot in slots[:80]} == {14}
    assert slots[79]["temperature"] >= slots[80]["lower"] == 19


@pytest.mark.parametrize(
    ("action", "data", "message"),
    [
        ("go_away", {"until": "2025-01-01 12:00"}, "not in the future"),
        ("go_away", {"until": "9999-12-31 23:59"}, "within 100 years"),
        ("boost", {"duration": {"hours": 25}}, "at most 24 hours"),
        ("boost", {"temperature": 68}, "from 7 to 28 °C"),
        ("boost", {"temperature": "nan"}, "from 7 to 28 °C"),
        ("replan", {"entity_id": "none"}, "holds no Heatshift zone"),
        ("replan", {"entity_id": "sensor.lounge_status"}, "not the thermostat of a Heatshift zone"),
    ],
)
async def test_bad_input_is_refused_in_words(house, action, data, message):
    await house.install(trusted=False)
    with pytest.raises(ServiceValidationError, match=message):
        await house.call(f"heatshift.{action}", **data)
    assert house.status == "learning"


async def test_actions_take_areas_devices_labels_and_the_whole_home(hass, house):
    Relay(hass, "switch.study")
    await house.install(trusted=False, more=[zone_entry("Study", heater="switch.study")])
    entities, devices = er.async_get(hass), dr.async_get(hass)
    home, lounge, study = (
        entities.async_get(entity_id).device_id
        for entity_id in ("sensor.home_price", ZONE, "climate.study")
    )
    upstairs, cosy = ar.async_get(hass).async_create("Up"), lr.async_get(hass).async_create("Cosy")
    devices.async_update_device(study, area_id=upstairs.id)
    entities.async_update_entity(ZONE, labels={cosy.label_id})
    for target, zones in (
        ({"area_id": upstairs.id}, {"climate.study"}),
        ({"label_id": cosy.label_id}, {ZONE}),
        ({"device_id": lounge}, {ZONE}),
        ({"device_id": home}, {ZONE, "climate.study"}),
        ({"entity_id": "all"}, {ZONE, "climate.study"}),
    ):
        answers = await hass.services.async_call(
            "heatshift", "get_plan", target, blocking=True, return_response=True
        )
        assert set(answers) == zones


async def test_a_boost_that_one_zone_refuses_changes_none(hass, house):
    Relay(hass, "switch.study")
    study = zone_entry("Study", heater="switch.study", overheat_c=24)
    await house.install(trusted=False, more=[study])
    with pytest.raises(ServiceValidationError, match="from 7 to 24"):
        await house.call("heatshift.boost", entity_id=[ZONE, "climate.study"], temperature=26)
    assert house.status == "learning"


async def test_actions_say_so_when_the_zone_is_not_running(house):
    await house.install(trusted=False)
    await house.close()
    with pytest.raises(ServiceValidationError, match="not running"):
        await house.ask("get_plan")


async def test_replan_takes_the_latest_forecast(house):
    await house.install()
    mild_kwh = float(house.state("sensor.lounge_planned_energy"))
    house.outdoor_c = -10
    await house.call("heatshift.replan")
    assert float(house.state("sensor.lounge_planned_energy")) > 1.3 * mild_kwh


async def test_an_imported_log_gives_a_model_that_a_useless_log_cannot_replace(house, media):
    await house.install(trusted=False)
    idle = media / "idle.csv"
    rows = [
        f"{when},{20 + outside / 100},{outside},0"
        for when, _, outside, _ in room.past(at(0, day=-90))
    ]
    idle.write_text("\n".join(["time,indoor_c,outdoor_c,heat_fraction", *rows]))
    answer = await house.ask("import_log", files=str(idle))
    assert answer["quality"] == house.state("sensor.lounge_model_quality") == "heater_hardly_ran"
    assert house.status == "learning"

    room.write_log(media / "log.csv", at(0))
    answer = await house.ask("import_log", files=[str(media / "log.csv")])
    assert (answer["quality"], answer["model_changed"]) == ("trusted", True)
    gamma = house.state("sensor.lounge_gamma")
    assert float(gamma) == pytest.approx(room.GAMMA, rel=0.1)

    assert not (await house.ask("import_log", files=str(idle)))["model_changed"]
    await house.power_cut(minutes=1)
    assert house.state("sensor.lounge_gamma") == gamma


async def test_import_reads_only_where_home_assistant_allows(house, media):
    await house.install(trusted=False)
    private, allowed = media.parent / "private.csv", media / "log.csv"
    for path in (private, allowed):
        room.write_log(path, at(0), days=1)
    (media / "link.csv").symlink_to(private)
    for paths in (
        {"files": str(private)},
        {"files": f"{media}/../private.csv"},
        {"files": str(media / "link.csv")},
        {"files": "configuration.yaml"},
        {"files": str(allowed), "outdoor": str(private)},
    ):
        with pytest.raises(ServiceValidationError, match="does not allow reading"):
            await house.ask("import_log", **paths)


async def test_a_log_that_cannot_be_read_names_the_field_that_helps(house, media):
    await house.install(trusted=False)
    log = media / "log.csv"
    with pytest.raises(ServiceValidationError, match=r"log\.csv"):
        await house.ask("import_log", files=str(log))
    room.write_log(log, at(0), days=1)
    log.write_text(log.read_text().replace("indoor_c", "zolder"))
    with pytest.raises(ServiceValidationError, match="with columns: indoor: NAME"):
        await house.ask("import_log", files=str(log))
    assert (await house.ask("import_log", files=str(log), columns={"indoor": "zolder"}))["days"] > 0


async def test_users_need_permission(hass, house, hass_read_only_user):
    await house.install(trusted=False)
    context = Context(user_id=hass_read_only_user.id)

    async def call(action, **data):
        data["entity_id"] = ZONE
        await hass.services.async_call("heatshift", action, data, blocking=True, context=context)

    with pytest.raises(Unauthorized):
        await call("boost")
    hass_read_only_user.mock_policy({"entities": True})
    await call("boost")
    assert house.status == "boost"
    with pytest.raises(Unauthorized):
        await call("import_log", files="log.csv")
    with pytest.raises(Unauthorized):
        await call("forget")


async def test_the_card_gets_the_plan_if_its_user_may_read_it(
    hass, house, hass_ws_client, hass_admin_user, logs_errors
):
    await house.install(trusted=False)
    socket = await hass_ws_client(hass)

    async def ask(entity_id):
        await socket.send_json_auto_id({"type": "heatshift/plan", "entity_id": entity_id})
        return await socket.receive_json()

    home = {"zones": [ZONE], "tanks": []}
    assert (await ask(ZONE))["result"] == await house.ask("get_plan") | home
    assert (await ask("climate.other"))["error"]["code"] == "not_found"
    hass_admin_user.mock_policy({})
    assert (await ask(ZONE))["error"]["code"] == "unauthorized"
