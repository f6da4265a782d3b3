"""OpenADR 3 events that limit imports."""

import json

import pytest

from heatshift.slots import slot_start
from tests.operations.helpers import run_with_openadr_client, slot_now

ROUTE = "/api/v1/openadr/events"

WRITE_EVENTS = """
import importlib, sys
from datetime import datetime, timedelta
from openadr3_client._models.common.interval import Interval
from openadr3_client._models.common.interval_period import IntervalPeriod
from openadr3_client.oadr301.models.target import Target

start = datetime.fromisoformat(sys.stdin.read())
for version, targets in [("301", (Target(type="GROUP", values=("F1",)),)), ("310", ("F2",))]:
    models = f"openadr3_client.oadr{version}.models.event"
    event, payload = map(importlib.import_module, (f"{models}.event", f"{models}.event_payload"))
    kind = payload.EventPayloadType.IMPORT_CAPACITY_LIMIT
    made = event.ExistingEvent(
        id=version,
        created_date_time=start,
        modification_date_time=start,
        programID="congestion",
        event_name="Storm",
        targets=targets,
        payload_descriptors=(payload.EventPayloadDescriptor(payload_type=kind, units="KW"),),
        interval_period=IntervalPeriod(start=start, duration=timedelta(minutes=30)),
        intervals=tuple(
            Interval(id=n, payloads=(payload.EventPayload(type=kind, values=(kw,)),))
            for n, kw in enumerate([40, 40, 25.5])
        ),
    )
    print(made.model_dump_json(by_alias=True))
"""


@pytest.fixture
def web(start_web):
    web = start_web(curve=None)
    web.service.set_feeders({"a": "F1", "b": "F2"})
    web.first = slot_now() + 8
    return web


def interval(*values, kind="IMPORT_CAPACITY_LIMIT", **period):
    own = {"intervalPeriod": period} if period else {}
    return {"id": 0, "payloads": [{"type": kind, "values": list(values)}], **own}


def event(web, *intervals, **fields):
    period = {"start": slot_start(web.first).isoformat(), "duration": "PT1H"}
    return {"programID": "p", "intervalPeriod": period, "intervals": list(intervals), **fields}


def live(web):
    events = [status.event for status in web.service.events() if not status.event.cancelled]
    return {(e.feeder, e.first_slot - web.first, e.slots, e.limit_kw) for e in events}


def test_events_written_by_an_independent_library_are_taken(web):
    written = run_with_openadr_client(WRITE_EVENTS, slot_start(web.first).isoformat())
    assert written.returncode == 0, written.stderr
    for line in written.stdout.splitlines():
        made = web.http.post(ROUTE, json=json.loads(line)).raise_for_status().json()
        assert [each["name"] for each in made] == ["Storm"] * 2
    spans = [(0, 4, 40), (4, 2, 25.5)]
    assert live(web) == {(feeder, *span) for feeder in ("F1", "F2") for span in spans}


def test_an_event_is_repeated_changed_and_withdrawn_by_its_id(web):
    web.http.post(ROUTE, json=event(web, interval(9), id="10"))
    for _ in range(2):
        web.http.post(ROUTE, json=event(web, interval(5), interval(6), id="1"))
    assert len(web.service.events()) == 3
    web.http.post(ROUTE, json=event(web, interval(7), id="1"))
    assert live(web) == {(None, 0, 4, 7), (None, 0, 4, 9)}
    assert web.http.post(ROUTE, json=event(web, id="1")).json() == []
    assert live(web) == {(None, 0, 4, 9)}
    assert [web.http.delete(f"{ROUTE}/{name}").status_code for name in ("10", "2")] == [204, 404]
    assert live(web) == set()


def test_intervals_may_have_their_own_times_and_several_values(web):
    start = slot_start(web.first + 12).replace(second=30).isoformat()
    intervals = [interval(1, 2), interval(0.2, kind="PRICE"), interval(3, duration="PT15M")]
    sent = event(web, *intervals, interval(4, start=start, duration="PT20M"), targets=["our-ven"])
    for _ in range(2):
        web.http.post(ROUTE, json=sent, params={"feeder": ""}).raise_for_status()
    assert live(web) == {(None, 0, 2, 1), (None, 2, 2, 2), (None, 8, 1, 3), (None, 12, 2, 4)}
    assert len(web.service.events()) == 4


def test_a_start_in_the_year_one_means_now(web):
    now = interval(5, start="0001-01-01T00:00:00Z", duration="PT1H")
    [made] = web.http.post(ROUTE, json=event(web, now)).json()
    assert made["state"] == "active"


def test_what_cannot_be_followed_is_refused_whole(web):
    in_amps = [{"payloadType": "IMPORT_CAPACITY_LIMIT", "units": "AMPS"}]
    start = slot_start(web.first).isoformat()
    cases = [
        (event(web, interval(1, kind="PRICE")), "no IMPORT_CAPACITY_LIMIT payload"),
        (event(web, interval(5), payloadDescriptors=in_amps), "must be in KW"),
        (event(web, interval(5), interval(-1)), "intervals.1"),
        (event(web, interval(5), interval("5")), "intervals.1"),
        (event(web, interval()), "needs numbers"),
        (event(web, interval(5), intervalPeriod=None), "needs a start and a duration"),
        (event(web, interval(5, duration="PT0S")), "duration above zero"),
        (event(web, interval(5, duration="P9999Y")), "24 hours"),
        (event(web, interval(5), duration="P9999Y"), "repeat"),
        (event(web, interval(5), interval(6, start=start)), "overlap"),
        (event(web, interval(5, start=start[:19])), "offset"),
        (event(web, interval(5, start="2020-01-01T00:00Z")), "over"),
        (event(web, interval(5), targets=["F1", "F9"]), "F9"),
        (event(web, interval(*range(1001))), "1,000 limits"),
    ]
    for body, message in cases:
        answer = web.http.post(ROUTE, json=body)
        assert answer.status_code == 422 and message in answer.json()["detail"], answer.text
    assert web.service.events() == []
