"""What the operator's pages tell a reader to type."""

import asyncio
import json
import re
import subprocess
from pathlib import Path

from heatshift.protocol.broker import Broker
from heatshift_aggregator.web.alerts import TITLES
from tests.needs import program
from tests.operations.helpers import Served, eventually, flexible_homes

DOCS = Path(__file__).parents[2] / "docs"


async def test_the_demonstration_has_everything_to_show_and_keeps_nothing(folder, tmp_path):
    def get(path):
        return served.http.get(f"/api/v1/{path}").json()

    with Served(tmp_path, "--demo", "--port", 0) as served:
        assert served.announced("Sign in") == served.token
        async with flexible_homes(Broker.from_url(served.status()["broker"]), 16):
            await eventually(lambda: get("events")[0]["confirmed"])
            status = served.status()
        assert (status["demo"], status["pricing"], status["alerts"]) == (True, "market", [])
        assert [feeder["homes"] for feeder in get("feeders")] == [2] * 8
        assert len(get("delivery")) >= 3 and get("delivery?by=event")[0]["over_limit_kw"] == 0
        data = Path(served.announced("Data"))
    assert not data.exists() and not list(folder.data.iterdir())


async def test_the_pilots_config_and_commands_work(tmp_path):
    program("curl")
    page = (DOCS / "pilot.md").read_text()
    [config] = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    (tmp_path / "heatshift.toml").write_text(config)
    script = "".join(re.findall(r"```bash\n(.*?)```", page, re.DOTALL))
    with Served(tmp_path, "--port", 0) as served:
        script = script.replace("http://127.0.0.1:8080/", served.url)
        script = script.replace("curl -sS", "curl -sS --noproxy '*' --fail-with-body -w '\\n'")
        served.http.put("/api/v1/feeders", json={"homes": {"home-00": "Mill Lane"}})
        async with flexible_homes(Broker.from_url(served.status()["broker"]), 3):
            await eventually(lambda: served.status()["homes"]["scheduled"] == 3)
            done = await asyncio.to_thread(
                subprocess.run,
                ["bash", "-ec", script],
                cwd=tmp_path,
                capture_output=True,
                text=True,
            )
    assert done.returncode == 0, done.stdout + done.stderr
    answers = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("[")]
    [feeder], [event] = answers[:2]
    assert {120, 180} <= set(feeder["limit_kw"]) and event["limit_kw"] == 40


def test_every_route_and_alert_is_in_the_manual(start_web):
    for path in start_web().http.get("/openapi.json").json()["paths"]:
        assert re.sub(r"\{\w+\}", "ID", path) in (DOCS / "api.md").read_text()
    for name in TITLES:
        assert f"| `{name}` |" in (DOCS / "operating.md").read_text()
