"""The cluster that `init --node` sets up, as three real nats-servers on loopback."""

import asyncio
import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from heatshift.protocol.broker import Broker
from heatshift.protocol.session import BrokerError, Session
from heatshift_aggregator.access.setup import initialise, read_broker_config
from tests.brokers import BrokerProcess
from tests.needs import free_port, program


def make_cluster_folder(folder):
    ports = set()
    while len(ports) < 6:
        ports.add(free_port())
    initialise(folder, nodes=[f"127.0.0.1:{ports.pop()}" for _ in range(3)])
    config = folder.config.read_text()
    folder.config.write_text(re.sub(r"(?<=route_port = )\d+", lambda _: str(ports.pop()), config))
    initialise(folder)


def aggregators_way_in(folder, port):
    password = folder.broker_password.read_text().strip()
    return Broker("127.0.0.1", port, True, "aggregator", password, folder.authority.read_text())


def wait_to_be_let_in(broker):
    """Nodes listen before they have elected a leader, and reload a moment after the signal."""

    async def keep_trying():
        deadline = time.monotonic() + 120
        while True:
            try:
                return await (await Session.open(broker, [], print)).close()
            except BrokerError:
                assert time.monotonic() < deadline, f"{broker.url} never let us in"
                await asyncio.sleep(0.05)

    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, keep_trying()).result()


@contextmanager
def running_cluster(folder):
    """Yield the nodes' processes, once each takes connections."""
    with ExitStack() as stack:
        nodes = [
            stack.enter_context(
                BrokerProcess([program("nats-server"), "-c", folder.node_config(number)], node.port)
            )
            for number, node in enumerate(read_broker_config(folder).nodes, 1)
        ]
        for node in nodes:
            wait_to_be_let_in(aggregators_way_in(folder, node.port))
        yield nodes
