import json
import time

import httpx
import pytest

from heatshift.protocol import topics
from heatshift.protocol.join_code import JoinCode
from heatshift.protocol.participant import Participant
from heatshift.protocol.plan import Plan
from heatshift.slots import slot_start
from heatshift_aggregator.service import Rules
from heatshift_aggregator.web.gate import MAX_BODY_BYTES
from tests.brokers import wait_until
from tests.operations.helpers import (
    connected,
    declaration,
    eventually,
    finish_a_run,
    flexible_homes,
    metrics,
    run_with_openadr_client,
    slot_now,
)

JSON = {"Content-Type": "application/json"}

READ_EVENT = """
import json, sys
from openadr3_client.oadr301.models.event.event import ExistingEvent as Event301
from openadr3_client.oadr310.models.event.event import ExistingEvent as Event310

text = sys.stdin.read()
for model in (Event301, Event310):
    event = model.model_validate_json(text)
    [descriptor], period = event.payload_descriptors, event.interval_period
    print(json.dumps([
        [descriptor.payload_type, descriptor.units, descriptor.currency],
        [period.start.timestamp(), period.duration.total_seconds()],
        [interval.payloads[0].values[0] for interval in event.intervals],
    ]))
"""


def put_net_demand(web, values_mw, step_minutes=60):
    series = {"start": slot_start(slot_now()).isoformat(), "step_minutes": step_minutes}
    return web.http.put("/api/v1/net-demand", json=series | {"mw": values_mw})


def test_everything_but_health_needs_the_token_and_prometheus_gets_only_metrics(start_web):
    web = start_web()
    paths = web.http.get("/openapi.json").json()["paths"]
    assert "security" not in paths.pop("/health")["get"]
    assert {"/metrics", "/api/v1/status", "/api/v1/net-demand"} <= set(paths)
    with httpx.Client(base_url=web.url, trust_env=False, timeout=120) as stranger:
        assert stranger.get("/health").status_code == stranger.head("/health").status_code == 200
        for path, operations in paths.items():
            for method, operation in operations.items():
                assert operation["security"] == [{"token": []}]
                for header in ("", "Bearer", f"Bearer {web.token}x", f"Basic {web.token}"):
                    headers, query = {"Authorization": header}, {"token": web.token}
                    answer = stranger.request(method, path, headers=headers, params=query)
                    assert answer.status_code == 401
                headers = {"Authorization": f"Bearer {web.metrics_token}"}
                answer = stranger.request(method, path, headers=headers)
                assert answer.status_code == (200 if path == "/metrics" else 403)
    assert web.service.status().run is None


def test_bad_requests_get_one_line_and_change_nothing(start_web):
    web = start_web()
    now = slot_start(slot_now())

    def series(start=None, step=15, mw="[1]"):
        return f'{{"start": "{start or now.isoformat()}", "step_minutes": {step}, "mw": {mw}}}'

    cases = [
        ("peak-limit", '{"mw": -1}', "mw: "),
        ("peak-limit", '{"mw": NaN}', "finite"),
        ("peak-limit", '{"mw": true}', "valid number"),
        ("peak-limit", '{"kw": 5}', "mw: Field required"),
        ("peak-limit", '{"mw": ', "not valid JSON"),
        ("peak-limit", "[]", "JSON object"),
        ("net-demand", series(mw="[1, Infinity]"), "mw.1: "),
        ("net-demand", series(mw="[]"), "at least 1"),
        ("net-demand", series(mw="[1e300]"), "within"),
        ("net-demand", series(step=7), "15, 30 or 60"),
        ("net-demand", series(now.replace(minute=7).isoformat()), "quarter hour"),
        ("net-demand", series(now.replace(tzinfo=None).isoformat()), "timezone"),
        ("net-demand", series("2001-01-01T00:00Z"), "7 days ago"),
    ]
    for path, body, message in cases:
        answer = web.http.put(f"/api/v1/{path}", content=body, headers=JSON)
        assert answer.status_code == 422 and message in answer.json()["detail"], body
    assert web.http.get("/api/v1/homes?limit=100000").status_code == 422
    assert web.service.status().curve.peak_limit_mw is None


def test_a_large_body_is_refused_whether_or_not_it_states_its_length(start_web):
    web = start_web()
    body = b'{"mw": 5}'.ljust(MAX_BODY_BYTES + 1)
    for content in (body, iter([body[:100], body[100:]])):
        assert web.http.put("/api/v1/peak-limit", content=content, headers=JSON).status_code == 413
    assert web.http.put("/api/v1/peak-limit", content=body[:-1], headers=JSON).status_code == 200


def test_net_demand_fills_a_missing_forecast(start_web):
    web = start_web()
    web.http.post("/api/v1/runs")
    assert web.http.get("/health").json()["forecast"] is False
    assert put_net_demand(web, [5, 7] * 6).status_code == 204
    status = web.http.get("/api/v1/status").json()
    outlook = status["outlook"]
    assert outlook["net_demand_mw"][:12].count(7) in (4, 5)
    assert (outlook["forecast_missing"][0], outlook["forecast_missing"][-1]) == (False, True)
    assert "no net demand forecast" in status["forecast_problem"]
    assert metrics(web)["heatshift_forecast_missing_seconds",] > 23 * 3600
    put_net_demand(web, [5] * 80, step_minutes=30)
    assert web.http.get("/health").json()["forecast"] is True


def test_a_second_run_is_refused_while_one_is_open(start_web):
    web = start_web(rules=Rules(gather_quiet_s=300))
    assert [web.http.post("/api/v1/runs").status_code for _ in range(2)] == [201, 409]
    assert web.http.get("/api/v1/prices").status_code == 404
    assert web.http.get("/api/v1/openadr/events").json() == []


def test_health_fails_while_the_broker_is_down(start_web):
    web = start_web()
    web.mosquitto.stop()
    wait_until(lambda: web.http.get("/health").status_code == 503)
    assert web.http.get("/health").json()["broker"] is False
    assert metrics(web)["heatshift_broker_up",] == 0
    web.mosquitto.start()
    wait_until(lambda: web.http.get("/health").status_code == 200)


async def test_a_run_shows_in_the_status_the_metrics_and_the_prices(start_web):
    web = start_web()
    put_net_demand(web, [1] * 40)
    async with flexible_homes(web.broker, 12):
        await eventually(lambda: web.service.status().homes == 12)
        assert web.http.post("/api/v1/runs").status_code == 201
        await eventually(lambda: web.service.status().final_prices)
    status = web.http.get("/api/v1/status").json()
    run, outlook = status["run"], status["outlook"]
    assert max(outlook["before_mw"]) == pytest.approx(1 + 12 * 0.006)
    assert max(outlook["after_mw"]) <= 1 + 2.01 * 0.006
    assert run["saved"] == run["cost_by_round"][0] - run["cost_by_round"][-1] > 0
    assert web.http.get("/api/v1/runs").json() == [run]
    prices = web.http.get("/api/v1/prices").json()["prices"]
    assert prices[-96:] == pytest.approx(
        [(100 * mw + 12) / 1000 for mw in outlook["after_mw"][-96:]]
    )
    measured = metrics(web)
    assert measured["heatshift_turns_total", "accepted"] == run["accepted"] > 0
    assert measured["heatshift_homes_taking_part",] == 12
    assert measured["heatshift_peak_megawatts",] == max(outlook["after_mw"])


def test_an_independent_library_reads_the_openadr_event(start_web):
    web = start_web(currency="EUR")
    put_net_demand(web, [1, -2, 0.5, 3] * 10)
    web.http.post("/api/v1/runs")
    final = wait_until(lambda: web.service.status().final_prices)
    [event] = web.http.get("/api/v1/openadr/events").json()
    result = run_with_openadr_client(READ_EVENT, json.dumps(event))
    expected = [["PRICE", "KWH", "EUR"], [final.first_slot * 900, 900], final.prices]
    assert [json.loads(line) for line in result.stdout.splitlines()] == [expected] * 2, (
        result.stderr
    )
    assert min(final.prices) < 0


async def test_openadr_never_passes_off_a_penalty_as_a_price(start_web):
    web = start_web()
    put_net_demand(web, [1, 3] * 20)
    refused = web.http.put("/api/v1/peak-limit", json={"mw": 0.002})
    assert refused.status_code == 422 and "set the fleet limit" in refused.json()["detail"]
    web.http.put("/api/v1/peak-limit", json={"mw": 2}).raise_for_status()
    await finish_a_run(web)
    [event] = web.http.get("/api/v1/openadr/events").json()
    published = {round(each["payloads"][0]["values"][0], 6) for each in event["intervals"]}
    assert published == {0.112, 0.312}
    assert max(web.http.get("/api/v1/prices").json()["prices"]) > 1


async def test_an_alert_is_raised_when_the_homes_go_away_and_cleared_on_their_return(start_web):
    def is_raised(status):
        raised = "participation" in [alert["name"] for alert in status["alerts"]]
        assert metrics(web)["heatshift_alert", "participation"] == raised
        assert web.http.get("/health").json()["participation"] != raised
        return raised

    web = start_web(rules=Rules(gather_quiet_s=0.5, turn_deadline_s=0.5))
    for _ in range(2):
        async with flexible_homes(web.broker, 6):
            await eventually(lambda: web.service.status().homes_online == 6)
            assert not is_raised(await finish_a_run(web))
        await finish_a_run(web)
        assert is_raised(await finish_a_run(web))


async def test_refused_homes_wrong_clocks_and_a_misspelt_feeder_are_shown(
    start_web, folder, command
):
    web = start_web(folder, feeder_limit_kw={"Mil Lane": 50})
    enrol = ("--max-kw", 6, "--feeder", "Mill Lane")
    big, slow = (JoinCode.parse(command("enroll", name, *enrol).out).home for name in "AB")
    late = Participant(lambda *_: None).declare(
        Plan(slot_now(), (6.0,), ([True],)), time.time() - 95
    )
    async with connected(web.broker) as session:
        session.publish(topics.up(big), declaration(9))
        session.publish(topics.up(slow), late[0].encode())
        await eventually(lambda: web.service.status().homes == 1)
    homes = {home["name"]: home for home in web.http.get("/api/v1/homes").json()["homes"]}
    assert homes["A"]["refusal"] == "over_power"
    assert homes["B"]["clock_skew_seconds"] <= -95
    names = [alert["name"] for alert in web.http.get("/api/v1/status").json()["alerts"]]
    assert names == ["unused_limit", "refused_homes", "skewed_homes"]
    answer = web.http.put("/api/v1/standing-limit", json={"feeder": "Mil Lane", "kw": 5})
    assert "no home is enrolled on" in answer.json()["detail"]
    web.http.put("/api/v1/standing-limit", json={"feeder": "mill  LANE", "kw": 5})
    assert web.service.feeder("Mill Lane").limit_kw[0] == 5
    web.http.put("/api/v1/feeders", json={"homes": {"b": "New"}}).raise_for_status()
    await eventually(lambda: web.service.home(slow).feeder == "New")
    assert ",New" in command("homes").out


async def test_homes_are_paged_and_found_by_name(start_web, folder, command):
    def page(**query):
        return web.http.get("/api/v1/homes", params=query).json()

    web = start_web(folder)
    names = ["Flat 1", "Flat 2", "Flat 3", "100% Café", "Never seen"]
    ids = [JoinCode.parse(command("enroll", name, "--max-kw", 9).out).home for name in names]
    async with connected(web.broker) as session:
        for home in ids[:4]:
            session.publish(topics.up(home), declaration(2, 4))
        await eventually(lambda: web.service.status().homes == 4)
    first = page(limit=2)
    second = page(limit=2, after=first["next"])
    assert [home["id"] for home in first["homes"] + second["homes"]] == sorted(ids[:4])
    assert second["next"] is None
    [found] = page(search="% CAFÉ")["homes"]
    assert (found["name"], found["zones"], found["power_kw"]) == ("100% Café", 2, 6)
    assert (found["planned_kwh"], found["heating_kw"][-2:]) == (72, [0, 6])
    assert len(page(search="flat", after=page(search="flat", limit=2)["next"])["homes"]) == 1
    assert page(search=ids[4])["homes"][0]["state"] == "no_schedule"
