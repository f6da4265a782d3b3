"""The folder that init makes, under a real Mosquitto and a real cluster of NATS servers.

A broker drops what its rules forbid without a word. So each test then sends something allowed
along the same path, and on its arrival knows that the forbidden message is not merely late.
"""

import asyncio
import ssl
import threading
from contextlib import AsyncExitStack, suppress
from dataclasses import replace

import paho.mqtt.client as paho
import pytest

from heatshift.protocol import topics
from heatshift.protocol.join_code import JoinCode
from heatshift.protocol.session import BrokerError, CertificateError, CredentialsError, Session
from heatshift_aggregator.access.brokers.common import MAX_PACKET_BYTES
from heatshift_aggregator.access.folder import Folder
from heatshift_aggregator.access.setup import initialise, read_broker_config
from heatshift_aggregator.coordination import framing
from heatshift_aggregator.coordination.fast_session import FastSession
from tests.brokers import mosquitto_from, wait_until
from tests.needs import free_port
from tests.operations.clusters import (
    aggregators_way_in,
    make_cluster_folder,
    running_cluster,
    wait_to_be_let_in,
)
from tests.operations.helpers import Served, connected, declaration, eventually

EVERYTHING = f"{topics.PREFIX}/#"


@pytest.fixture(params=["mosquitto", "cluster"])
def folder(request, tmp_path):
    made = Folder(tmp_path / "my aggregator")
    if request.param == "cluster":
        make_cluster_folder(made)
    else:
        initialise(made, port=free_port())
    return made


@pytest.fixture(autouse=True)
def aggregator(folder):
    """Start the broker before any home is enrolled, and yield the aggregator's way in."""
    broker = read_broker_config(folder)
    _, port = broker.own_addresses()[0]
    with running_cluster(folder) if broker.nodes else mosquitto_from(folder.mosquitto_config, port):
        yield aggregators_way_in(folder, port)


@pytest.fixture
def enrol(command, folder):
    """On a cluster, Ann and Bob each keep to one node, and neither to the aggregator's."""
    nodes = read_broker_config(folder).nodes

    def enrol(name, *more):
        code = JoinCode.parse(command("enroll", name, "--max-kw", 6, *more).out)
        if nodes:
            port = nodes[1 if name == "Ann" else 2].port
            code = code.model_copy(update={"port": port, "alternates": ()})
        wait_to_be_let_in(code.broker)
        return code

    return enrol


async def reaches(sender, topic, payload, listener):
    """Repeat a message until it is heard, since a subscription takes a moment to cross nodes."""
    async with asyncio.timeout(120):
        while (topic, payload) not in listener.heard:
            sender.publish(topic, payload)
            await asyncio.sleep(0.05)


async def test_only_a_home_with_its_own_secret_gets_in_and_only_by_tls(enrol, command, tmp_path):
    ann, bob = enrol("Ann").broker, enrol("Bob").broker
    command("init", "other")
    attempts = [
        (replace(ann, username=None, password=None), CredentialsError),
        (replace(ann, password=None), CredentialsError),
        (replace(ann, username=bob.username), CredentialsError),
        (replace(ann, username="aggregator"), CredentialsError),
        (replace(ann, tls=False), BrokerError),
        (replace(ann, ca_pem=(tmp_path / "other" / "ca.crt").read_text()), CertificateError),
    ]
    for broker, refusal in attempts:
        with pytest.raises(refusal):
            async with connected(broker):
                pass
    async with connected(ann) as session:
        assert not session.ended.is_set()


async def test_a_home_reads_only_its_own_topic_and_the_broadcasts(enrol, aggregator):
    ann, bob = enrol("Ann"), enrol("Bob")
    prying = ["#", "$SYS/#", "$MQTT/#", "$JS/#", "$share/all/#", topics.down(bob.home)]
    prying += [topics.up("+"), topics.down("+"), topics.down("*"), f"{topics.PREFIX}/>"]
    async with AsyncExitStack() as stack:
        hub = await stack.enter_async_context(connected(aggregator, topics.up("+")))
        bob_session = await stack.enter_async_context(connected(bob.broker))
        allowed = (*topics.BROADCASTS, topics.down(ann.home))
        ann_session = await stack.enter_async_context(connected(ann.broker, *allowed))
        for pattern in prying:
            # Mosquitto accepts these and filters each message, while NATS refuses them.
            with suppress(CredentialsError):
                await ann_session._subscribe(ann.broker, [pattern])
        bob_session.publish(topics.up(bob.home), b"Bob's plan", retain=True)
        await reaches(bob_session, topics.up(bob.home), b"Bob's plan", hub)
        await reaches(hub, topics.down(ann.home), b"for Ann", ann_session)
        hub.publish(topics.down(bob.home), b"Bob's turn")
        for topic in allowed:
            await reaches(hub, topic, b"for Ann again", ann_session)
    assert {topic for topic, _ in ann_session.heard} == set(allowed)


async def test_a_home_cannot_write_as_another_home_or_as_the_aggregator(enrol, aggregator):
    ann, bob = enrol("Ann"), enrol("Bob")
    forbidden = [topics.up(bob.home), topics.down(bob.home), topics.down(ann.home)]
    forbidden += [*topics.BROADCASTS, f"{topics.up(ann.home)}/more"]
    async with connected(aggregator, EVERYTHING) as hub, connected(ann.broker) as session:
        await reaches(session, topics.up(ann.home), b"hello", hub)
        for topic in forbidden:
            session.publish(topic, b"forged", retain=True)
        await reaches(session, topics.up(ann.home), b"her own", hub)
        # A forged message that had been retained would be given to a later subscriber.
        async with connected(aggregator, EVERYTHING) as later:
            await reaches(session, topics.up(ann.home), b"her own", later)
    assert {topic for topic, _ in hub.heard + later.heard} == {topics.up(ann.home)}


async def test_a_home_cannot_speak_for_the_aggregator_in_its_will(enrol, aggregator):
    ann = enrol("Ann")
    async with connected(aggregator, EVERYTHING) as hub:
        async with connected(ann.broker) as session:
            await reaches(session, topics.up(ann.home), b"hello", hub)
        for will in [(topics.PRESENCE, b"forged"), (topics.up(ann.home), b"her own")]:
            session = await Session.open(ann.broker, [], print, will=will)
            session.abort()
        await eventually(lambda: (topics.up(ann.home), b"her own") in hub.heard)
    assert {topic for topic, _ in hub.heard} == {topics.up(ann.home)}


async def test_a_home_cannot_push_others_off_by_taking_their_names_as_its_id(enrol, aggregator):
    ann, bob = enrol("Ann"), enrol("Bob")
    async with connected(aggregator, EVERYTHING) as hub, connected(bob.broker) as bob_session:
        for name in ("aggregator", bob.home):
            client = await asyncio.to_thread(connect_with_id, ann.broker, name)
            client.disconnect()
            client.loop_stop()
        await reaches(bob_session, topics.up(bob.home), b"still here", hub)


def connect_with_id(broker, client_id):
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
    client.tls_set_context(ssl.create_default_context(cadata=broker.ca_pem))
    client.username_pw_set(broker.username, broker.password)
    client.connect(broker.host, broker.port)
    client.loop_start()
    wait_until(client.is_connected)
    return client


@pytest.mark.parametrize("folder", ["mosquitto"], indirect=True)
def test_on_mosquitto_not_even_a_known_client_id_can_be_taken(enrol, aggregator):
    ann, answered = enrol("Ann"), threading.Event()
    hub, home = (connect_with_id(broker, "aggregator") for broker in (aggregator, ann.broker))
    hub.on_subscribe = lambda *_: answered.set()
    hub.subscribe(topics.up("+"))
    wait_until(lambda: answered.is_set() or not hub.is_connected())
    for client in (hub, home):
        client.disconnect()
        client.loop_stop()
    assert answered.is_set()


async def test_a_huge_packet_costs_no_other_client_its_connection(enrol, aggregator, folder):
    ann, bob = enrol("Ann"), enrol("Bob")
    async with (
        connected(aggregator, EVERYTHING, kind=FastSession) as hub,
        connected(ann.broker) as ann_session,
        connected(bob.broker) as bob_session,
    ):
        await reaches(ann_session, topics.up(ann.home), b"hello", hub)
        hub.heard.clear()
        is_cluster = bool(read_broker_config(folder).nodes)
        size = 4_000_000 if is_cluster else MAX_PACKET_BYTES + 1
        ann_session.publish(topics.up(ann.home), bytes(size))
        # NATS 2.9 passes on a packet of any size, and the aggregator's client skips most of it.
        await eventually(lambda: ann_session.ended.is_set() or (is_cluster and hub.heard))
        await reaches(bob_session, topics.up(bob.home), b"hello", hub)
        longest = max(len(payload) for _, payload in hub.heard)
        assert longest < (framing.MAX_PACKET_BYTES if is_cluster else 10)


async def test_a_replaced_code_stops_working_at_once(enrol):
    old = enrol("Ann")
    async with connected(old.broker) as session:
        new = enrol("Ann", "--replace")
        await eventually(session.ended.is_set)
    async with connected(new.broker) as session:
        assert not session.ended.is_set()


async def test_enrolment_limits_and_revocation_while_serving(enrol, command, folder, tmp_path):
    def names():
        return {home["name"] for home in served.http.get("/api/v1/homes").json()["homes"]}

    with Served(tmp_path, "--port", 0) as served:
        ann, bob = enrol("Ann"), enrol("Bob")
        await eventually(lambda: served.status()["broker_problem"] is None)
        async with (
            connected(ann.broker) as ann_session,
            connected(bob.broker, topics.down(bob.home)) as bob_session,
        ):
            not_finite = declaration(5).replace(b"5.0", b"NaN")
            for payload in (declaration(4, 4), b"{", bytes(20_000), not_finite):
                ann_session.publish(topics.up(ann.home), payload)
            for revision in (2, 1, *[2] * 200):
                ann_session.publish(topics.up(ann.home), declaration(2, 4, revision=revision))
            bob_session.publish(topics.up(bob.home), declaration(6))
            await eventually(lambda: names() == {"Ann", "Bob"})
            await eventually(lambda: served.status()["dropped"]["flooding"])
            dropped = served.status()["dropped"]
            for reason in ("over_power", "malformed", "oversized", "non_finite", "replayed"):
                assert dropped[reason] == 1, reason
            assert b'"accepted":true' in (await eventually(lambda: bob_session.heard))[0][1]

            assert command("revoke", "Ann").err == ""
            await eventually(ann_session.ended.is_set)
            await eventually(lambda: names() == {"Bob"})
            assert not bob_session.ended.is_set()
        with pytest.raises(CredentialsError):
            async with connected(ann.broker):
                pass
        assert served.status()["homes"]["enrolled"] == 1
        served.http.get(f"/api/v1/status?token={served.token}")
    assert served.log.count("Connected to the broker") == 1
    for secret in (served.token, folder.broker_password.read_text().strip(), ann.secret):
        assert secret not in served.log
