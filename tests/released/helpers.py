"""An aggregator's folder on Mosquitto, served by either version."""

import json
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from unittest.mock import patch

from tests.brokers import mosquitto_from, wait_until
from tests.needs import free_port
from tests.operations import helpers

HOMES = 3
_CONFIG = """version = 1
timezone = "Europe/London"
[cost]
a = 20000.0
b = 12.0
currency = "EUR"
[runs]
automatic = false
[broker]
host = "localhost"
port = {port}
"""


def keys_of(value, path=""):
    """Return the path of every key in some JSON."""
    if isinstance(value, dict):
        return {f"{path}/{key}" for key in value}.union(
            *(keys_of(each, f"{path}/{key}") for key, each in value.items())
        )
    return keys_of(value[0], path) if isinstance(value, list) and value else set()


class Site:
    def __init__(self, version, folder):
        self.folder, self.port = folder, free_port()
        version.aggregator("init", folder, "--port", self.port)
        (folder / "heatshift.toml").write_text(_CONFIG.format(port=self.port))
        self.codes = [
            version.aggregator("enroll", f"Höme {n}", "--max-kw", 9, "--dir", folder).strip()
            for n in range(HOMES)
        ]

    @contextmanager
    def served_by(self, version):
        command = [version.command("heatshift-aggregator")]
        path = {"PYTHONPATH": version.environment.get("PYTHONPATH", "")}
        with (
            mosquitto_from(self.folder / "mosquitto.conf", self.port),
            patch.object(helpers, "COMMAND", command),
            helpers.Served(self.folder, "--port", 0, env=path) as served,
        ):
            wait_until(lambda: served.status()["broker_problem"] is None)
            yield served


def send_net_demand(served):
    """Dear and cheap hours by turns, on a grid so small that the homes must also keep apart."""
    start = datetime.fromtimestamp(time.time() // 3600 * 3600, UTC).isoformat()
    series = {"start": start, "step_minutes": 60, "mw": ([0.009] * 3 + [0.002] * 3) * 9}
    served.http.put("/api/v1/net-demand", json=series).raise_for_status()


def take_turns(served, version, codes, **settings):
    """Host a hub for each code through a run, and return what each came to follow."""
    with version.start("hubs.py", json.dumps(settings), *codes) as hubs:
        try:
            wait_until(lambda: served.status()["homes"]["scheduled"] == len(codes))
            assert served.http.post("/api/v1/runs").status_code in (200, 201, 202, 409)
            printed = hubs.communicate(timeout=250)[0]
        finally:
            hubs.kill()
    return json.loads(printed)
