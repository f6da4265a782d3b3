import asyncio
import subprocess
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatshift.protocol import topics
from heatshift.protocol.broker import Broker
from heatshift.protocol.client import Connected, Disconnected, HomeClient, check_connection
from heatshift.protocol.messages import Presence, Verdict, decode_from_home
from heatshift.protocol.session import (
    MAX_HELD_BYTES,
    CertificateError,
    CredentialsError,
    Session,
    UnreachableError,
)
from heatshift_aggregator.coordination.fast_session import FastSession
from heatshift_aggregator.coordination.framing import (
    MAX_PACKET_BYTES,
    Splitter,
    publish_packet,
    read_publish,
)
from tests.brokers import mosquitto_in
from tests.coordination.helpers import declaration
from tests.needs import free_port, program

VERDICT = Verdict(revision=1, accepted=True, held=1)


async def next_of(client, kind):
    async with asyncio.timeout(60):
        return await anext(event async for event in client if isinstance(event, kind))


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    certificate = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=t"
    files = "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    for command in (
        [program("openssl"), *certificate.split(), *files.split()],
        [program("mosquitto_passwd"), "-b", "-c", "passwords", "a", "secret"],
    ):
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    settings = (
        f"certfile {folder}/cert.pem\nkeyfile {folder}/key.pem\npassword_file {folder}/passwords"
    )
    with mosquitto_in(folder, settings) as server:
        yield Broker(
            server.host, server.port, True, "a", "secret", (folder / "cert.pem").read_text()
        )


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"password": "wrong"}, CredentialsError),
        ({"ca_pem": None}, CertificateError),
        ({"host": "localhost"}, CertificateError),
        ({"tls": False}, UnreachableError),
        ({"port": free_port()}, UnreachableError),
    ],
    ids=["secret", "authority", "name", "no TLS", "no broker"],
)
async def test_the_connection_test_tells_failures_apart(secured, changes, error):
    await check_connection(secured, "a")
    with pytest.raises(error):
        await check_connection(replace(secured, **changes), "a")


async def test_refused_credentials_are_an_event_not_an_exception(secured):
    async with HomeClient(replace(secured, password="wrong"), "a") as client:
        assert isinstance((await next_of(client, Disconnected)).error, CredentialsError)
        client.send([declaration()])
    assert [event async for event in client] == []


@pytest.mark.parametrize("session", [Session, FastSession])
async def test_messages_cross_tls_both_ways_and_rubbish_is_dropped(secured, session):
    heard = asyncio.Queue()
    other = await Session.open(
        secured, [topics.up("+")], lambda *message: heard.put_nowait(message)
    )
    async with HomeClient(secured, "a", session=session) as client:
        await next_of(client, Connected)
        client.send([declaration()])
        topic, payload = await asyncio.wait_for(heard.get(), 60)
        assert (topics.home_of(topic), decode_from_home(payload)) == ("a", declaration())
        for payload in (b"{", b" " * 5_000_000, declaration().encode(), VERDICT.encode()):
            other.publish(topics.down("a"), payload)
        assert await next_of(client, object) == VERDICT
    await other.close()


async def test_a_hub_hangs_up_rather_than_hold_an_enormous_packet(secured):
    other = await Session.open(secured, [], print)
    async with HomeClient(secured, "a", longest_backoff_s=0.1) as client:
        await next_of(client, Connected)
        other.publish(topics.down("a"), b" " * MAX_HELD_BYTES)
        await next_of(client, Disconnected)
        await next_of(client, Connected)
    await other.close()


async def test_a_home_goes_to_another_node_when_its_own_is_down_or_dies(tmp_path_factory):
    first, second = (mosquitto_in(tmp_path_factory.mktemp("node")) for _ in range(2))
    broker = Broker(first.host, first.port, alternates=((second.host, second.port),))
    async with HomeClient(broker, "a", longest_backoff_s=0.1) as client:
        with second:
            await check_connection(broker, "a")
            await next_of(client, Connected)
            first.start()
        try:
            assert str(second.port) in str((await next_of(client, Disconnected)).error)
            await next_of(client, Connected)
        finally:
            first.stop()


async def test_the_client_waits_for_a_broker_and_subscribes_again_after_a_restart(tmp_path):
    server = mosquitto_in(tmp_path)
    broker = Broker.from_url(server.url)
    async with HomeClient(broker, "a", longest_backoff_s=0.1) as client:
        for online in (True, False):
            await next_of(client, Disconnected)
            with server:
                await next_of(client, Connected)
                other = await Session.open(broker, [], print)
                other.publish(topics.PRESENCE, Presence(online=online).encode())
                assert (await next_of(client, Presence)).online is online
                await other.close()


@pytest.mark.parametrize(
    "answer", [b"HTTP/1.1 400 Bad Request\r\n\r\n", b"\xff" * 9, b"\x20\x01\x00"]
)
async def test_something_that_is_not_a_broker_is_unreachable(answer, caplog):
    async def reply(reader, writer):
        await reader.read(1)
        writer.write(answer)
        writer.close()

    async with await asyncio.start_server(reply, "127.0.0.1", 0) as server:
        with pytest.raises(UnreachableError):
            await check_connection(Broker(*server.sockets[0].getsockname()), "a")
    assert not caplog.text


@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(
    st.lists(st.sampled_from([0, 124, 125, 16_380, 16_381, MAX_PACKET_BYTES, 400_000]), max_size=5),
    st.lists(st.integers(1, 6) | st.integers(1, 200_000), max_size=20),
)
def test_messages_are_found_however_the_stream_is_cut_and_huge_ones_are_cut_short(sizes, reads):
    stream = b"".join(publish_packet("t", b"x" * size, size % 2 == 1) for size in sizes)
    splitter, found = Splitter(), []
    for size in [*reads, len(stream)]:
        found += [read_publish(*packet) for packet in splitter.split(stream[:size])]
        stream = stream[size:]
    assert found == [("t", b"x" * min(size, MAX_PACKET_BYTES - 3)) for size in sizes]
