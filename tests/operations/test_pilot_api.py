"""Market prices, limits, events and delivery, through HTTP."""

import asyncio
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from heatshift.protocol import topics
from heatshift.protocol.messages import Report
from heatshift.slots import slot_at
from heatshift_aggregator.service import DispatchEvent
from tests.operations.helpers import (
    at,
    connected,
    declaration,
    eventually,
    finish_a_run,
    flexible_homes,
    rows,
    slot_now,
    steps,
    store_history,
)

# The cheap hours are those that every home plans to begin with.
PRICES = [0.3] * 4 + [0.1] * 2 + [0.2] * 34


@pytest.fixture
def web(start_web):
    web = start_web(curve=None)
    web.http.put("/api/v1/market-prices", json=steps(price_per_kwh=PRICES)).raise_for_status()
    return web


async def test_limits_hold_and_the_spread_and_walls_stay_out_of_billed_prices(web):
    placed = {f"home-{number:02}": "F1" if number < 6 else "F2" for number in range(12)}
    web.http.put("/api/v1/feeders", json={"homes": placed}).raise_for_status()
    web.http.put("/api/v1/spread", json={"spread": 0.1}).raise_for_status()
    web.http.put("/api/v1/standing-limit", json={"kw": 100}).raise_for_status()
    series = steps(fleet_kw=[None] * 4 + [45] * 3, feeder_kw={"F2": [13] * 30})
    web.http.put("/api/v1/limits", json=series).raise_for_status()
    async with flexible_homes(web.broker, 12):
        await eventually(lambda: web.service.status().homes == 12)
        status = await finish_a_run(web)
    outlook = status["outlook"]
    assert (max(outlook["fleet_before_kw"]), outlook["rated_kw"]) == (72, 72)
    assert (outlook["fleet_limit_kw"][0], outlook["fleet_limit_kw"][18]) == (100, 45)
    assert 30 <= max(outlook["fleet_kw"]) <= 45 and status["alerts"] == []
    tight, free = web.http.get("/api/v1/feeders").json()
    assert (tight["feeder"], tight["homes"], tight["limit_kw"][0]) == ("F2", 6, 13)
    assert tight["headroom_kw"] == 13 - max(tight["load_kw"]) >= 0
    assert (free["headroom_kw"], free["limit_kw"][0]) == (None, None)
    assert web.http.get("/api/v1/feeders?name=F1").json() == [free]
    final = web.http.get("/api/v1/prices").json()
    [event] = web.http.get("/api/v1/openadr/events").json()
    published = [interval["payloads"][0]["values"][0] for interval in event["intervals"]]
    assert published == final["energy_prices"] != final["prices"]
    assert set(published) == {0.1, 0.2, 0.3}


async def test_an_event_is_previewed_met_listed_and_cancelled(web):
    event = {"start": at(18), "end": at(22), "limit_kw": 20, "name": "Tea time"}
    async with flexible_homes(web.broker, 12):
        await eventually(lambda: web.service.status().homes == 12)
        await finish_a_run(web)
        preview = (
            await asyncio.to_thread(web.http.post, "/api/v1/events/preview", json=event)
        ).json()
        assert max(preview["planned_kw"]) > 20 and preview["lowest_kw"] == [0] * 4
        assert (preview["shortfall_kw"], preview["answered"]) == (0, 12)
        made = web.http.post("/api/v1/events", json=event).json()
        assert (made["state"], made["confirmed"]) == ("upcoming", False)
        await finish_a_run(web)
    [listed] = web.http.get("/api/v1/events").json()
    assert listed["confirmed"] and listed["shortfall_kw"] == 0
    assert max(listed["expected_kw"]) <= 20 and listed["before_kw"] == preview["planned_kw"]
    assert web.http.delete(f"/api/v1/events/{made['id']}").json()["state"] == "cancelled"
    assert set(web.http.get("/api/v1/status").json()["outlook"]["fleet_limit_kw"]) == {None}
    assert web.http.delete("/api/v1/events/unknown").status_code == 404


async def test_an_event_that_cannot_be_met_says_by_how_much(web):
    async with connected(web.broker) as session:
        session.publish(topics.up("stubborn"), declaration(6))
        await eventually(lambda: web.service.status().homes == 1)
    event = {"start": at(8), "minutes": 60, "limit_kw": 2}
    assert web.http.post("/api/v1/events", json=event).json()["shortfall_kw"] == 4


def test_bad_requests_get_one_line_and_change_nothing(start_web):
    web = start_web(curve=None, timezone="Europe/London")
    event = {"start": at(8), "minutes": 60, "limit_kw": 5}
    cases = [
        ("POST", "events", event | {"limit_kw": -1}, "limit_kw: "),
        ("POST", "events", event | {"limit_kw": "5"}, "valid number"),
        ("POST", "events", event | {"minutes": 50}, "multiple of 15"),
        ("POST", "events", event | {"minutes": 1500}, "24 hours"),
        ("POST", "events", event | {"minutes": 15 * 10**30}, "24 hours"),
        ("POST", "events", event | {"end": at(9)}, "either end or minutes"),
        ("POST", "events", event | {"end": at(8), "minutes": None}, "after the start"),
        ("POST", "events", event | {"start": at(-8)}, "already over"),
        ("POST", "events", event | {"start": "2031-01-01T10:07Z"}, "quarter hour"),
        ("POST", "events", event | {"start": "2031-10-26T01:30"}, "skip or repeat"),
        ("POST", "events", event | {"start": "0001-01-01T00:00"}, "date and time"),
        ("POST", "events", event | {"feeder": "Nowhere"}, "Nowhere"),
        ("POST", "events", event | {"name": "\x1b[2J"}, "cannot be shown"),
        ("POST", "events/preview", event, "not yet planned"),
        ("PUT", "limits", steps(), "fleet_kw, feeder_kw or both"),
        ("PUT", "limits", steps(fleet_kw=[5], feeder_kw={"F": [-1]}), "feeder_kw.F.0"),
        ("PUT", "limits", steps(fleet_kw=[5], feeder_kw={"": [1]}), "feeder's name"),
        ("PUT", "standing-limit", {"mw": 5}, "kw: Field required"),
        ("PUT", "feeders", {"homes": {"a/b": "F"}}, "a/b"),
        ("PUT", "spread", {"spread": -1}, "spread: "),
        ("PUT", "market-prices", steps(price_per_kwh=[1e300]), "within"),
        ("PUT", "net-demand", steps(mw=[1]), "market prices"),
        ("PUT", "peak-limit", {"mw": 5}, "fleet limit"),
        ("GET", "delivery?by=slot&first=2020-01-01", None, "1 to 31 days"),
        ("GET", "delivery?from=2020-01-01", None, "from: "),
    ]
    for method, path, body, message in cases:
        answer = web.http.request(method, f"/api/v1/{path}", json=body)
        assert answer.status_code == 422 and message in answer.json()["detail"], (body, answer.text)
    assert web.service.events() == web.service.feeders() == []


def test_delivery_by_day_follows_the_clocks_and_compares_like_with_like(start_web, tmp_path):
    london = ZoneInfo("Europe/London")
    midnight = slot_at(datetime(2025, 10, 26, tzinfo=london))
    event = DispatchEvent("e1", None, midnight + 8, 4, 52.0, "=1+1", None, 0.0, rebound_kw=60.0)
    store_history(tmp_path / "data", range(midnight - 2, midnight + 103), [event])
    web = start_web(curve=None, timezone="Europe/London")
    days = {"first": "2025-10-24", "last": "2025-10-27"}

    before, long_day, after = web.http.get("/api/v1/delivery", params=days).json()
    assert [day["planned_kwh"] for day in (before, long_day, after)] == [25, 1250, 37.5]
    assert (long_day["start"], long_day["share_reporting"]) == ("2025-10-26T00:00:00+01:00", 0.5)
    figures = ("reported_planned_kwh", "baseline_kwh", "delivered_kwh", "delivered_cost")
    assert [long_day[name] for name in figures] == [500, 800, 600, 150]

    [row] = rows(web.http.get("/api/v1/delivery.csv", params=days | {"by": "event"}).text)
    assert (row["name"], row["feeder"], row["delivered_kwh"]) == ("'=1+1", "", "24.0")
    assert (row["peak_kw"], row["over_limit_kw"]) == ("54.0", "2.0")
    slots = web.http.get("/api/v1/delivery", params={"by": "slot", "event": "e1"}).json()
    assert [slot["limit_kw"] for slot in slots] == [52] * 4 + [60] * 8
    assert web.http.delete("/api/v1/events/e1").status_code == 409


async def test_a_homes_report_counts_once_however_often_it_comes(web):
    slot = slot_now() - 2
    report = Report(slots=[slot], used_kwh=[1.0], planned_kwh=[1.25], thermostat_kwh=[1.5])
    async with connected(web.broker) as session:
        for payload in (declaration(6), report.encode(), report.encode()):
            session.publish(topics.up("home"), payload)
        await eventually(lambda: web.service.status().counters["messages"] == 3)
    row = web.http.get("/api/v1/delivery?by=slot").json()[0]
    assert (row["delivered_kwh"], row["baseline_kwh"], row["homes"]) == (1, 1.5, 1)
    assert (row["start"], row["baseline_cost"]) == (at(slot - slot_now())[:-6] + "Z", None)
