"""The examples in docs/protocol.md. Its messages are also the frozen sample of version 1."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from heatshift.protocol.broker import Broker
from heatshift.protocol.join_code import JoinCode
from heatshift.protocol.messages import decode_from_aggregator, decode_from_home
from heatshift_aggregator.service import Service, Settings
from tests.coordination.helpers import CURVE

MANUAL = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text()


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", MANUAL, re.DOTALL)


def test_the_sample_messages_are_what_the_code_reads_and_writes():
    for block, decode in zip(
        blocks("json"), (decode_from_home, decode_from_aggregator) * 2, strict=True
    ):
        for line in block.splitlines():
            assert json.loads(decode(line.encode()).encode()) == json.loads(line)


def test_the_sample_home_moves_its_heat_to_the_cheap_hours(tmp_path):
    with Service(Settings(tmp_path, CURVE, embedded_port=0, automatic_runs=False)) as service:
        service.set_net_demand(int(time.time() // 900), np.linspace(2, 1, 192))
        service.start_run(homes=1)
        broker = Broker.from_url(service.status().broker_url)
        code = JoinCode(host=broker.host, port=broker.port, tls=False, home="a", secret="x")
        command = [sys.executable, "-c", *blocks("python"), code.encode()]
        printed = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    assert printed.stdout.strip() == "0" * 80 + "1" * 16
