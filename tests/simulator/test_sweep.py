import json
import sys
from ipaddress import ip_address

import psutil
import pytest

from benchmarks.sweep_workers import dask_cluster, results_in, start_sweep, wait_for_runs
from heatshift_sim.sweep.journal import Journal

from .command import heatshift_sim, price_file

FLEET = ("--scenario", "masonry", "--homes", 20, "--feeder-size", 10)


def days(first, last):
    return "--from", f"2026-02-{first:02}", "--to", f"2026-02-{last:02}"


def listeners(pid):
    family = [parent := psutil.Process(pid), *parent.children(recursive=True)]
    sockets = [each for process in family for each in process.net_connections()]
    return [each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN]


@pytest.fixture(scope="module")
def cluster():
    with dask_cluster(workers=2) as started:
        yield started


def test_each_figure_is_that_of_the_single_run_and_a_missing_day_is_named(
    tmp_path, cluster, capsys
):
    prices = price_file(tmp_path, days=3, without_day=2)
    lists = "--seed", "1,2", "--allowance", "0,0.3", "--spread", "1", "--feeder-limit", "45,60"
    options = *FLEET, "--prices", prices, "--heat-pumps", 0.2
    where = "--scheduler", cluster[0], "--out", tmp_path
    assert heatshift_sim("sweep", *options, *days(1, 3), *lists, *where) == 0
    assert "skipped 2026-02-02" in capsys.readouterr().err
    assert "2026-02-02" in (tmp_path / "report.html").read_text()
    rows = results_in(tmp_path)
    assert len({tuple(row.values()) for row in rows}) == len(rows) == 2 * 2 * 2 * 2 * 2

    one = "--date", "2026-02-03", "--seed", 2, "--allowance", 0.3, "--spread", 1
    assert heatshift_sim("run", *options, *one, "--feeder-limit", 60, "--out", tmp_path) == 0
    strategies = json.loads((tmp_path / "summary.json").read_text())["strategies"]
    for row in rows[-2:]:
        entry = strategies[row["strategy"]]
        shared = row.keys() & entry.keys()
        assert {"cost", "peak_mw", "extra_deviation_worst_k", "feeder_limit_met"} <= shared
        assert {key: row[key] for key in shared} == {key: str(entry[key]) for key in shared}


def test_only_runs_whose_inputs_are_new_are_done_again(tmp_path, cluster):
    def runs_kept(last_day, peak):
        prices = price_file(tmp_path, days=last_day, peak=peak)
        options = *FLEET, "--feeder-limit", 50, "--prices", prices, *days(1, last_day)
        assert heatshift_sim("sweep", *options, "--scheduler", cluster[0], "--out", tmp_path) == 0
        assert len(results_in(tmp_path)) == 2 * last_day
        return (tmp_path / "journal.jsonl").read_text().count("\n")

    assert [runs_kept(2, 0.4), runs_kept(3, 0.4), runs_kept(3, 0.5)] == [2, 3, 6]


def test_a_killed_worker_and_a_killed_sweep_lose_nothing(tmp_path, cluster):
    address, processes = cluster
    options = "--scenario", "masonry", "--homes", 100, "--seed", ",".join(map(str, range(24)))
    with start_sweep([*options, "--workers", 1], tmp_path) as local:
        wait_for_runs(local, tmp_path, 2)
        addresses, workers = listeners(local.pid), psutil.Process(local.pid).children(True)
        local.kill()
    assert not psutil.wait_procs(workers, timeout=60)[1]
    assert addresses and all(ip_address(each).is_loopback for each in addresses)

    kept = Journal(tmp_path / "journal.jsonl").runs
    assert len(kept) < 20
    with (tmp_path / "journal.jsonl").open("a") as journal:
        journal.write('\n{"version": 1, "run": "cut sh')
    with start_sweep([*options, "--scheduler", address], tmp_path) as resumed:
        wait_for_runs(resumed, tmp_path, len(kept) + 3)
        processes[-1].kill()
    assert resumed.returncode == 0
    assert Journal(tmp_path / "journal.jsonl").runs.items() > kept.items()
    assert [int(row["seed"]) for row in results_in(tmp_path)[::2]] == list(range(24))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--from", "2026-02-01"), "--from and --to go together"),
        (("--prices", "FILE", *days(3, 1)), "--to must not be before --from"),
        (("--prices", "FILE", *days(5, 6)), "there is no day to run; skipped 2026-02-05"),
        (("--prices", "FILE"), "--prices and --from and --to go together"),
        (("--seed", "1,2.5"), "--seed takes whole numbers"),
        (("--allowance", "0.1,-1"), "--allowance must be 0 K or more"),
        (("--spread", "1,2"), "--spread goes with --prices"),
        (("--from", "1990-01-01", "--to", "2190-01-01"), "at most 50,000 runs"),
        (("--scheduler", "somewhere"), "--scheduler must be like tcp://HOST:PORT"),
    ],
)
def test_a_bad_option_gets_one_line(tmp_path, options, cause):
    options = [price_file(tmp_path) if each == "FILE" else each for each in options]
    assert cause in heatshift_sim("sweep", "--scenario", "paper", *options, "--out", tmp_path)


def test_without_dask_one_line_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "heatshift[sweep]" in heatshift_sim("sweep", "--scenario", "paper", "--out", tmp_path)
