"""Mosquitto for the live benchmarks, and the bare paho exchange that sets their pace."""

import multiprocessing
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.synchronize import Event
from pathlib import Path

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from heatshift.protocol import topics
from heatshift.protocol.broker import Broker

_PATIENCE_S = 60


@contextmanager
def mosquitto() -> Iterator[Broker]:
    """Run Mosquitto on loopback for the length of a `with`."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        broker = Broker(*probe.getsockname())
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "mosquitto.conf"
        config.write_text(
            "set_tcp_nodelay true\nmax_queued_messages 10000\nallow_anonymous true\n"
            f"listener {broker.port} {broker.host}\nlog_dest none\n"
        )
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        with subprocess.Popen([program, "-c", str(config)]) as process:
            try:
                while process.poll() is None and not _is_listening(broker):
                    time.sleep(0.05)
                yield broker
            finally:
                process.terminate()


@dataclass(frozen=True)
class Script:
    """Ready-made messages. A share of turns get a proposal and its verdict; the rest, a pass."""

    turn: bytes
    proposal: bytes
    passing: bytes
    verdict: bytes
    proposal_share: float


def bare_turns_per_second(broker: Broker, script: Script, turns: int, in_flight: int) -> float:
    """Time two plain paho clients, a process each, that neither parse, plan, judge nor store."""
    context = multiprocessing.get_context("spawn")
    ready = context.Event()
    homes = context.Process(target=_answer, args=(broker, script, ready), daemon=True)
    homes.start()
    try:
        if not ready.wait(_PATIENCE_S):
            raise TimeoutError("the bare homes did not connect")
        return _ask(broker, script, turns, min(in_flight, turns))
    finally:
        homes.kill()
        homes.join()


def _ask(broker: Broker, script: Script, turns: int, in_flight: int) -> float:
    sent = answered = 0
    began = 0.0

    def give_turn() -> None:
        nonlocal sent
        client.publish(topics.down(f"sim-00000000-{sent:07}"), script.turn)
        sent += 1

    def begin() -> None:
        nonlocal began
        began = time.perf_counter()
        for _ in range(in_flight):
            give_turn()

    def hear(message: mqtt.MQTTMessage) -> None:
        nonlocal answered
        answered += 1
        if message.payload == script.proposal:
            client.publish(message.topic.removesuffix("up") + "down", script.verdict)
        if sent < turns:
            give_turn()
        elif answered == turns:
            client.disconnect()

    client = _client(broker, topics.up("+"), begin, hear)
    client.loop_forever()
    return turns / (time.perf_counter() - began)


def _answer(broker: Broker, script: Script, ready: Event) -> None:
    owed = 0.0

    def hear(message: mqtt.MQTTMessage) -> None:
        nonlocal owed
        if message.payload != script.verdict:
            proposes, owed = divmod(owed + script.proposal_share, 1)
            answer = script.proposal if proposes else script.passing
            client.publish(message.topic.removesuffix("down") + "up", answer)

    client = _client(broker, topics.down("+"), ready.set, hear)
    client.loop_forever()


def _client(
    broker: Broker, topic: str, begin: Callable[[], None], hear: Callable[[mqtt.MQTTMessage], None]
) -> mqtt.Client:
    client = mqtt.Client(CallbackAPIVersion.VERSION2)
    client.on_subscribe = lambda *_: begin()
    client.on_message = lambda _client, _data, message: hear(message)
    client.connect(broker.host, broker.port)
    client.subscribe(topic)
    return client


def _is_listening(broker: Broker) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((broker.host, broker.port)) == 0
