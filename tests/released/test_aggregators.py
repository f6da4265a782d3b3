"""Hubs and aggregators upgrade at different times, so each works with the other's release."""

import json
import re

import numpy as np
import pytest

from heatshift.protocol.join_code import JoinCode
from tests.brokers import wait_until
from tests.released.helpers import HOMES, Site, keys_of, send_net_demand, take_turns
from tests.released.test_programs import examples

READ_ROUTES = ["status", "homes", "runs", "prices", "openadr/events"]


def check_run(served, followed, *, kw_within=0.0, has_saved=True):
    """The run saved something, and the ledger holds what each hub follows, within its bounds."""
    status = served.status()
    assert status["run"]["accepted"] > 0 and (status["run"]["saved"] > 0 or not has_saved), (
        json.dumps(status["run"])
    )
    assert not any(status["dropped"].values())
    held = {home["id"]: home for home in served.http.get("/api/v1/homes").json()["homes"]}
    assert len(followed) == HOMES
    for hub in followed:
        assert 18 <= hub["air_c"][0] <= hub["air_c"][1] <= 23
        heating_kw = held[hub["id"]]["heating_kw"]
        assert sum(heating_kw) > 0
        np.testing.assert_allclose(heating_kw, hub["load_kw"][-len(heating_kw) :], atol=kw_within)


def answers(served):
    found = {route: served.http.get(f"/api/v1/{route}").json() for route in READ_ROUTES}
    metrics = re.findall(r"^# TYPE (heatshift_\w+)", served.http.get("/metrics").text, re.M)
    routes = served.http.get("/openapi.json").json()["paths"]
    return found | {
        "health": served.http.get("/health").json(),
        "metrics": dict.fromkeys(metrics),
        "routes": {path: dict.fromkeys(methods) for path, methods in routes.items()},
    }


def test_present_hubs_take_turns_with_a_released_aggregator_which_then_upgrades(
    released, present, tmp_path
):
    site = Site(released, tmp_path / "site")
    with site.served_by(released) as served:
        send_net_demand(served)
        served.http.put("/api/v1/peak-limit", json={"mw": 0.05}).raise_for_status()
        check_run(served, take_turns(served, present, site.codes))
        before = answers(served)
    enrolled = released.aggregator("homes", "--dir", site.folder).splitlines()

    with site.served_by(present) as served:
        now = answers(served)
    assert keys_of(before) <= keys_of(now)
    assert now["status"]["peak_limit_mw"] == 0.05 and now["status"]["currency"] == "EUR"
    assert before["runs"][0].items() <= now["runs"][-1].items()
    for old, new in zip(before["homes"]["homes"], now["homes"]["homes"], strict=True):
        assert (new["id"], new["name"], new["max_kw"]) == (old["id"], old["name"], 9)
        assert new["heating_kw"][-100:] == old["heating_kw"][-100:]
    old, new = (each["status"]["outlook"]["net_demand_mw"][-100:] for each in (before, now))
    assert new == old
    listed = present.aggregator("homes", "--dir", site.folder).splitlines()
    assert all(new.startswith(old) for old, new in zip(enrolled, listed, strict=True))


def check_heat_pumps(aggregator, hubs, folder, **more):
    site = Site(aggregator, folder)
    with site.served_by(aggregator) as served:
        send_net_demand(served)
        followed = take_turns(served, hubs, site.codes, heat_pump=True, heater="thermostat", **more)
        check_run(served, followed, kw_within=1e-3)
    assert any(0 < kw < 4 for kw in followed[0]["load_kw"])


def test_heat_pumps_and_tanks_take_turns_with_a_released_aggregator(released, present, tmp_path):
    check_heat_pumps(released, present, tmp_path / "site", has_tank=True)


def test_released_heat_pumps_take_turns_with_the_present_aggregator(
    last_release, present, tmp_path
):
    check_heat_pumps(present, last_release, tmp_path / "site")


def test_released_hubs_take_turns_with_the_present_aggregator_and_keep_its_limit(
    released, present, tmp_path
):
    site = Site(present, tmp_path / "site")
    with site.served_by(present) as served:
        send_net_demand(served)
        served.http.put("/api/v1/standing-limit", json={"kw": 8.5}).raise_for_status()
        followed = take_turns(served, released, site.codes)
        check_run(served, followed, has_saved=False)
    # No turn can change the slot under way, and another may have begun since.
    assert np.sum([hub["load_kw"][-140:] for hub in followed], axis=0).max() == 8


@pytest.mark.parametrize("side", ["released", "present"])
def test_the_released_manuals_home_takes_its_turn(released, present, side, tmp_path):
    version, site = {"released": released, "present": present}[side], Site(present, tmp_path / "a")
    (example,) = examples(released, "protocol.md")
    assert JoinCode.parse(site.codes[0]).max_kw == 9
    with site.served_by(present) as served:
        send_net_demand(served)
        served.http.post("/api/v1/runs").raise_for_status()
        schedule = version.run(version.python, "-c", example, site.codes[0]).strip()
        wait_until(lambda: served.status()["run"]["closed"])
        assert served.status()["run"]["accepted"] > 0, json.dumps(served.status()["run"])
    assert schedule.count("1") == 16 and not schedule.startswith("1" * 16)
