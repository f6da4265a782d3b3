"""Setting up a cluster, and losing a node of it. test_access_rules.py has its rules."""

import asyncio
import subprocess

import psutil
import pytest

from benchmarks.cluster_homes import ConnectedHome
from heatshift.protocol.join_code import JoinCode
from heatshift_aggregator.access.folder import Folder
from heatshift_aggregator.access.setup import read_broker_config
from tests.needs import program
from tests.operations.clusters import make_cluster_folder, running_cluster
from tests.operations.helpers import Served, eventually, rows

NODES = ["--node", "a.example", "--node", "b.example:9883", "--node", "[2001:db8::7]:8883"]


def enrol_many(command, tmp_path, count):
    names = "".join(f"H{number},6\n" for number in range(count))
    (tmp_path / "homes.csv").write_text(f"name,max_kw\n{names}")
    note = command("enroll", "--from", "homes.csv", "--out", "codes.csv").err
    saved = rows((tmp_path / "codes.csv").read_text())
    return [JoinCode.parse(row["join_code"]) for row in saved], note


def test_homes_are_spread_over_the_nodes_and_each_knows_them_all(command, tmp_path):
    assert command("init", "site", *NODES).out.count("nats-server -c broker/node-") == 3
    codes, note = enrol_many(command, tmp_path, 60)
    addresses = {("a.example", 8883), ("b.example", 9883), ("2001:db8::7", 8883)}
    assert {(code.host, code.port) for code in codes} == addresses
    assert all({(code.host, code.port), *code.alternates} == addresses for code in codes)
    assert "node-2 (b.example)" in note and "users.conf" in note
    folder = Folder(tmp_path / "site")
    assert codes[0].secret not in folder.cluster_users.read_text()
    # This only reads the config: nothing listens or dials.
    subprocess.run([program("nats-server"), "-t", "-c", folder.node_config(3)], check=True)


def test_a_name_for_all_nodes_comes_first_for_hubs_that_know_only_one(command, tmp_path):
    command("init", "site", "--host", "mqtt.example", *NODES)
    [code], _ = enrol_many(command, tmp_path, 1)
    assert (code.host, len(code.alternates)) == ("mqtt.example", 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (NODES[:4], "3 nodes, not 2"),
        (["--node", "a.example:1"] * 3, "two listeners on a.example port 1"),
        ([*NODES, "--port", 9], "a port only with a host"),
        ([*NODES[:4], "--node", "mqtts://c.example"], "no scheme"),
    ],
)
def test_a_bad_cluster_makes_nothing(command, tmp_path, options, message):
    assert message in command("init", "site", *options, fails=True)
    assert not list(tmp_path.iterdir())


def test_a_fleet_moves_from_mosquitto_with_its_ids_and_feeders(command, folder, tmp_path):
    old = JoinCode.parse(command("enroll", "A", "--max-kw", 6, "--feeder", "F1").out)
    passwords, listed = folder.passwords.read_text(), command("homes").out
    config = folder.config.read_text().partition("[broker]")[0]
    nodes = "".join(f"[[broker.nodes]]\nhost = '{name}.example'\n" for name in "abc")
    folder.config.write_text(config + nodes)
    assert "cannot check the secrets of 1 home" in command("init", folder.path).out
    assert old.home not in folder.cluster_users.read_text()
    (tmp_path / "homes.csv").write_text(listed)
    command("enroll", "--from", "homes.csv", "--replace", "--out", "codes.csv")
    assert old.home in folder.cluster_users.read_text()
    assert (folder.passwords.read_text(), command("homes").out) == (passwords, listed)
    assert "cannot check" not in command("init", folder.path).out


async def test_a_run_outlives_the_aggregators_node_and_loses_no_schedule(command, tmp_path):
    def run():
        return served.status()["run"]

    folder, may_answer = Folder(tmp_path / "site"), asyncio.Event()
    make_cluster_folder(folder)
    folder.config.write_text(
        folder.config.read_text().replace("[runs]", "[runs]\nautomatic = false\nin_flight = 1")
    )
    homes = [ConnectedHome(code, may_answer) for code in enrol_many(command, tmp_path, 30)[0]]
    with running_cluster(folder) as nodes, Served(tmp_path, "--port", 0) as served:
        sockets = [c for node in nodes for c in psutil.Process(node.process.pid).net_connections()]
        assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
        tasks = [asyncio.create_task(home.take_part()) for home in homes]
        await eventually(lambda: all(home.participant.in_step for home in homes))
        served.http.post("/api/v1/runs").raise_for_status()
        # Turns are let through one at a time, so that the kill falls within the first round.
        while run()["accepted"] < 10:
            may_answer.set()
            may_answer.clear()
            await asyncio.sleep(0.02)
        assert served.status()["broker"].endswith(f":{nodes[0].port}") and not run()["closed"]
        nodes[0].stop()
        may_answer.set()

        await eventually(lambda: run()["closed"] and all(h.client.connected for h in homes))
        await eventually(lambda: all(home.participant.in_step for home in homes))
        assert run()["ending"] in ("equilibrium", "tolerance") and run()["homes"] == 30
        held = {h["id"]: h["heating_kw"] for h in served.http.get("/api/v1/homes").json()["homes"]}
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
    first_port = read_broker_config(folder).nodes[0].port
    displaced = [home for home in homes if home.code.port == first_port]
    assert displaced and all(len(home.connected_at) > 1 for home in displaced)
    for home in homes:
        assert home.turns and not home.lost
        assert held[home.code.home][-96:] == home.planned_kw
