import json
import shutil
import stat
import zipfile

import pytest

from heatshift.protocol import topics
from heatshift.protocol.join_code import JoinCode
from heatshift_aggregator.access.folder import Folder
from heatshift_aggregator.access.setup import read_broker_config
from tests.brokers import mosquitto_from, wait_until
from tests.operations.helpers import Served, at, connected, declaration, eventually, steps


def modes(folder):
    files = [path for path in folder.path.rglob("*") if path.is_file()]
    return {path.relative_to(folder.path): stat.S_IMODE(path.stat().st_mode) for path in files}


async def test_a_backup_made_while_serving_loses_nothing(command, folder, tmp_path):
    def state():
        outlook = served.status()["outlook"]
        return (
            served.token,
            outlook["net_demand_mw"][-40:],
            outlook["fleet_limit_kw"][-40:],
            served.http.get("/api/v1/events").json()[0]["id"],
            [(h["name"], h["feeder"]) for h in served.http.get("/api/v1/homes").json()["homes"]],
        )

    def next_openadr_id():
        served.http.post("/api/v1/runs").raise_for_status()
        wait_until(lambda: served.status()["run"]["closed"])
        return served.http.get("/api/v1/openadr/events").json()[0]["id"]

    folder.config.write_text(
        folder.config.read_text().replace(
            "[runs]", "[runs]\nautomatic = false\nturn_deadline_seconds = 0.1"
        )
    )
    (folder.broker_extras / "mine.conf").write_text("log_type error\n")
    code = JoinCode.parse(command("enroll", "A", "--max-kw", 6, "--feeder", "F1").out)
    port = read_broker_config(folder).port
    with mosquitto_from(folder.mosquitto_config, port), Served(tmp_path, "--port", 0) as served:
        served.http.put("/api/v1/net-demand", json=steps(mw=[7] * 50)).raise_for_status()
        served.http.put("/api/v1/standing-limit", json={"kw": 50}).raise_for_status()
        event = {"start": at(8), "minutes": 60, "limit_kw": 3}
        served.http.post("/api/v1/events", json=event).raise_for_status()
        async with connected(code.broker, topics.down(code.home)) as session:
            session.publish(topics.up(code.home), declaration(6))
            await eventually(lambda: session.heard)
        command("backup", "saved.zip")
        ids, before = [next_openadr_id()], state()
    shutil.rmtree(folder.path)

    command("restore", "saved.zip", "new place")
    new = Folder(tmp_path / "new place")
    assert (new.broker_extras / "mine.conf").read_text() == "log_type error\n"
    with mosquitto_from(new.mosquitto_config, port), Served(tmp_path, "--port", 0) as served:
        async with connected(code.broker):
            ids.append(next_openadr_id())
        assert state() == before and before[1:3] == ([7] * 40, [50] * 40)
    assert ids[0] != ids[1]


@pytest.mark.parametrize("options", [[], ["--node", "localhost"] * 3])
def test_a_restored_folder_has_the_same_files_and_keeps_secrets_private(command, tmp_path, options):
    command("init", "site", *options)
    folder = Folder(tmp_path / "site")
    config = folder.config.read_text().replace('# file = "prices', 'file = "in/prices')
    folder.config.write_text(config.replace('# file = "net-demand', 'file = "../demand'))
    (folder.path / "in").mkdir()
    (folder.path / "in" / "prices.csv").touch(0o600)
    (tmp_path / "demand.csv").write_text("demand")
    # The authority's key may be kept offline.
    folder.authority_key.unlink()
    command("backup", "saved.zip")
    assert stat.S_IMODE((tmp_path / "saved.zip").stat().st_mode) == 0o600
    assert "outside the folder" in command("restore", "saved.zip", "new").out
    [copy] = (tmp_path / "new" / "outside").iterdir()
    assert copy.read_text() == "demand"
    copy.unlink()
    assert modes(Folder(tmp_path / "new")) == modes(folder)


def test_nothing_is_overwritten(command, folder):
    command("backup", "saved.zip")
    assert "exists" in command("backup", "saved.zip", fails=True)
    assert "already has heatshift.toml" in command("restore", "saved.zip", folder.path, fails=True)


def test_a_bad_backup_leaves_no_file(command, folder, tmp_path):
    def archive(version, *names):
        with zipfile.ZipFile(tmp_path / "made.zip", "w") as made:
            made.writestr("heatshift-backup.json", json.dumps({"version": version}))
            for name in names:
                made.writestr(name, "")
        return (tmp_path / "made.zip").read_bytes()

    command("backup", "saved.zip")
    whole = (tmp_path / "saved.zip").read_bytes()
    middle = len(whole) // 2
    cases = [
        (whole[:middle], "damaged"),
        (whole[:middle] + bytes(200) + whole[middle + 200 :], "damaged"),
        (archive(1, "heatshift.toml", "../escaped"), "not a Heatshift backup"),
        (archive(2, "heatshift.toml"), "upgrade"),
    ]
    for content, message in cases:
        (tmp_path / "bad.zip").write_bytes(content)
        assert message in command("restore", "bad.zip", "new", fails=True)
        assert not list(tmp_path.glob("new/*")) and not (tmp_path / "escaped").exists()
