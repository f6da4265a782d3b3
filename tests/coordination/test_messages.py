import base64
import json
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatshift.errors import InputError
from heatshift.prices import CostCurve
from heatshift.protocol import topics
from heatshift.protocol.broker import Broker
from heatshift.protocol.join_code import JoinCode
from heatshift.protocol.messages import (
    MAX_MESSAGE_BYTES,
    MAX_PRICE,
    BadMessageError,
    Fault,
    QuotedWall,
    Turn,
    decode_from_aggregator,
    decode_from_home,
)
from heatshift.protocol.participant import Participant
from heatshift.protocol.plan import Plan
from heatshift_aggregator.coordination.guard import MESSAGE_BURST, Guard
from tests.coordination.helpers import NOW, SLOT, declaration, demand_kw, running, summed_kw

CODE = JoinCode(host="broker.example", port=8883, tls=True, home="a1", secret="s3cret", max_kw=9)
VERSION_1_CODE = (
    "heatshift1.eJwdy1EKgCAQhOG7zPMihS_mZcJiIVBRViMhuntbb8PPNzeO0jo8NimRxfA"
    "IuSYGoRbR7pyzhJ4afJeTSXlm5WFW0ngX_s7N_oOQw1jjBb-Y6XkBUcEc2A"
)
prices = st.floats(-MAX_PRICE, MAX_PRICE)
slopes = st.floats(0, MAX_PRICE)


def altered(**changes):
    return json.dumps(declaration().model_dump() | changes).encode()


def fault_of(function, *arguments):
    with pytest.raises(BadMessageError) as caught:
        function(*arguments)
    return caught.value.fault


@pytest.mark.parametrize(
    ("payload", "fault"),
    [
        (b" " * MAX_MESSAGE_BYTES + altered(), Fault.OVERSIZED),
        (b"", Fault.MALFORMED),
        (b"\xff\xfe", Fault.MALFORMED),
        (b"[" * 10_000, Fault.MALFORMED),
        (altered(v=2), Fault.MALFORMED),
        (altered(type="verdict"), Fault.MALFORMED),
        (altered(revision="7"), Fault.MALFORMED),
        (altered(revision=2**64), Fault.MALFORMED),
        (altered(zones=[{"power_kw": -1, "on": "1"}]), Fault.MALFORMED),
        (altered(zones=[{"power_kw": 1, "on": "1\n"}]), Fault.MALFORMED),
        (altered(zones=[{"power_kw": 1, "on": "1" * 193}]), Fault.MALFORMED),
        (altered(zones=[{"power_kw": 1, "on": "1"}] * 33), Fault.MALFORMED),
        (altered(zones=[{"power_kw": 1, "on": "1"}, {"power_kw": 1, "on": "11"}]), Fault.MALFORMED),
        (altered(zones=[{"power_kw": float("nan"), "on": "1"}]), Fault.NON_FINITE),
        (altered(load_kw=[3.5, 0, 0, 0]), Fault.MALFORMED),
        (altered(load_kw=[1.0]), Fault.MALFORMED),
        (altered(load_kw=[1.0], zones=[]), Fault.MALFORMED),
        (altered().replace(b"3.0", b"1e999"), Fault.NON_FINITE),
    ],
    ids=range(18),
)
def test_bad_messages_are_refused_with_their_reason(payload, fault):
    assert fault_of(decode_from_home, payload) is fault


def test_unknown_fields_are_ignored():
    assert decode_from_home(altered(added_later=1)) == declaration()


def test_the_largest_plan_fits_in_a_message():
    zones = Plan(SLOT, (1 / 3,) * 32, (np.ones(192, bool),) * 32).zones()
    assert decode_from_home(declaration().model_copy(update={"zones": zones}).encode()).zones


@pytest.mark.parametrize(("zones", "levels"), [(1, 5), (8, 5), (1, 1000), (32, 1000)])
def test_on_and_off_alone_tell_a_heat_pumps_load_as_nearly_as_they_can(zones, levels):
    loads = np.random.default_rng(0).integers(0, levels, (zones, 192)) / (levels - 1) * (7 / 3)
    (sent,) = Participant(None).declare(Plan(SLOT, (7 / 3,) * zones, tuple(loads)), NOW)
    heard = decode_from_home(sent.encode())
    assert heard.load_kw == loads.sum(axis=0).tolist()
    assert heard.power_kw == pytest.approx(zones * 7 / 3, abs=1e-9)
    on_off_kw = summed_kw([(0, [(zone.power_kw, zone.on) for zone in heard.zones])], 0, 192)
    step_kw = 0 if levels == 5 else 7 / 3 / min(8, 32 // zones)
    assert np.abs(on_off_kw - heard.load_kw).max() <= zones * (step_kw / 2 + 1e-5)


@pytest.mark.parametrize("load_kw", [-0.1, 3.1, np.nan])
def test_a_load_beyond_a_heaters_rating_is_refused(load_kw):
    with pytest.raises(InputError, match="rated 3 kW"):
        Plan(SLOT, (3.0,), (np.array([load_kw]),))


def test_the_largest_turn_fits_in_a_message():
    numbers = [-1.2345678901234567e-100] * 192
    walls = (QuotedWall(past_kw=[-123456.78901234567] * 192, slope=1 / 3),) * 2
    fields = {"slope": 1 / 3, "steep_above": 1 / 3, "steep_slope": 1 / 3, "walls": walls}
    turn = Turn(run=1, turn=1, held=1, deadline=NOW, first_slot=SLOT, prices=numbers, **fields)
    assert decode_from_aggregator(turn.encode()) == turn


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.lists(prices, min_size=1, max_size=4), slopes, prices, slopes)
def test_prices_cross_the_wire_exactly_and_are_safe_to_plan_with(values, slope, above, steep):
    numbers = {"prices": values, "slope": slope, "steep_above": above, "steep_slope": steep}
    turn = Turn(run=1, turn=1, held=1, deadline=NOW, first_slot=SLOT, **numbers)
    signal = decode_from_aggregator(turn.encode()).signal()
    assert signal.prices.tolist() == values
    assert np.isfinite(signal.heating_prices(np.arange(len(values)) % 2 == 0, 3.0)).all()


def test_a_home_can_take_the_penalty_out_of_its_prices():
    coordinator, curve = running(net_kw=(9, 0, 30, 0)), CostCurve(1000, 12, peak_limit_mw=0.01)
    coordinator.pricing.curve = curve
    coordinator.note_new_terms(NOW)
    expected = curve.generation_prices(demand_kw(coordinator))
    assert coordinator.drain().prices.without_penalty() == pytest.approx(expected)


def test_a_flood_is_cut_off_without_touching_answers_or_other_homes():
    guard, payload = Guard(), altered()
    for _ in range(10 * MESSAGE_BURST):
        guard.admit("a", payload, 5.0)
        guard.refund("a")
    for _ in range(MESSAGE_BURST):
        guard.admit("a", payload, 5.0)
    assert fault_of(guard.admit, "a", payload, 5.5) is Fault.FLOODING
    assert guard.admit("b", payload, 5.5) == guard.admit("a", payload, 6.0)


@pytest.mark.parametrize("home", ["", "a b", "a/b", "+", "x" * 65, "caf\u00e9"])
def test_topics_with_odd_ids_belong_to_nobody(home):
    assert topics.home_of(topics.up(home)) is None


@pytest.mark.parametrize("pasted", ["{0}{1}", ' "{0}\r\n  {1}"\n', "<{0}\u200b{1}>.", "{0}{1}=="])
def test_a_join_code_survives_being_pasted(pasted):
    text = CODE.encode()
    assert JoinCode.parse(pasted.format(text[:40], text[40:])) == CODE


def test_a_join_code_carries_a_clusters_other_nodes():
    code = JoinCode.parse(CODE.model_copy(update={"alternates": (("b.example", 1),)}).encode())
    assert [node.url for node in code.broker.nodes] == [CODE.broker.url, "mqtts://b.example:1"]
    assert CODE.encode() == VERSION_1_CODE


def test_a_version_1_join_code_always_opens_and_hides_its_secret():
    code = JoinCode.parse(VERSION_1_CODE)
    assert code.broker == Broker("broker.example", 8883, True, "a1", "s3cret")
    assert "s3cret" not in f"{code} {code!r} {code.broker} {code.broker.url}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a join code"),
        ("mqtt://host", "not a join code"),
        (VERSION_1_CODE[:-3], "damaged"),
        (VERSION_1_CODE[:50] + VERSION_1_CODE[50:].swapcase(), "damaged"),
        (CODE.model_copy(update={"ca_pem": "nonsense"}).encode(), "damaged"),
        (CODE.model_copy(update={"home": "#"}).encode(), "damaged"),
        ("heatshift1." + base64.urlsafe_b64encode(zlib.compress(b" " * 10**6)).decode(), "damaged"),
        (VERSION_1_CODE.replace("heatshift1", "heatshift2"), "newer version"),
    ],
    ids=range(8),
)
def test_a_bad_join_code_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        JoinCode.parse(text)


def test_broker_urls():
    assert Broker.from_url("localhost") == Broker("localhost", 1883)
    assert Broker.from_url("mqtts://me:p%40ss@[::1]") == Broker("::1", 8883, True, "me", "p@ss")


@pytest.mark.parametrize(
    "url", ["", "http://me:secret@host", "mqtt://me:secret@host:x", "mqtt://["]
)
def test_a_bad_url_is_explained_without_its_password(url):
    with pytest.raises(InputError, match="looks like mqtt://") as caught:
        Broker.from_url(url)
    assert "secret" not in str(caught.value)
