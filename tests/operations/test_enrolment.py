import errno
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from heatshift.errors import InputError
from heatshift.protocol.join_code import JoinCode
from heatshift_aggregator.access import enrolment
from heatshift_aggregator.access.applicants import Applicant
from heatshift_aggregator.access.brokers import mosquitto
from heatshift_aggregator.access.home_lists import read_applicants
from heatshift_aggregator.access.registry import EnrolledHome, Registry
from heatshift_aggregator.access.roster import Roster
from tests.operations.helpers import rows

pytestmark = pytest.mark.usefixtures("folder")

HOMES = [Applicant("1 High Street", 7.5), Applicant("#2 Müller", 12)]


def broker_users(folder):
    return {line.partition(":")[0] for line in folder.passwords.read_text().splitlines()}


def test_enroll_prints_one_join_code_and_keeps_no_secret(command, folder):
    [line] = command("enroll", "Flat 1", "--max-kw", 7.5).out.splitlines()
    code = JoinCode.parse(line)
    assert (code.host, code.tls, code.max_kw) == ("localhost", True, 7.5)
    assert code.ca_pem == folder.authority.read_text()
    assert broker_users(folder) == {"aggregator", code.home}
    for path in folder.path.rglob("*"):
        assert path.is_dir() or code.secret.encode() not in path.read_bytes()


@pytest.mark.parametrize(
    "name",
    [
        "aggregator",
        "a/+/#",
        "x:$6$y",
        "'; DROP TABLE homes; --",
        "[b]Bold",
        "=1+1",
        "'=A1",
        "東京 1",
    ],
)
def test_a_name_is_only_text(command, folder, tmp_path, name):
    code = JoinCode.parse(command("enroll", name, "--max-kw", 6).out)
    assert broker_users(folder) == {"aggregator", code.home} and code.home != name
    listed = command("homes").out
    assert rows(listed)[0]["name"] == (f"'{name}" if name in ("=1+1", "'=A1") else name)
    (tmp_path / "listed.csv").write_text(listed)
    assert command("revoke", "--from", "listed.csv").out == f"Revoked {name}.\n"
    assert broker_users(folder) == {"aggregator"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Flat 1"], "--max-kw is needed"),
        (["Flat 1", "--max-kw", "nan"], "above 0 and at most"),
        (["Flat 1", "--max-kw", 0], "above 0 and at most"),
        (["Flat 1", "--max-kw", 6000], "at most 1000 kW"),
        ([" ", "--max-kw", 6], "1 to 200 characters"),
        (["\x1b[2J", "--max-kw", 6], "cannot be shown"),
        (["--max-kw", 6], "either a home's name"),
        (["--from", "absent.csv", "--out", "codes.csv"], "absent.csv"),
        (["Flat 1", "--max-kw", 6, "--out", "absent/codes.csv"], "absent/codes.csv"),
    ],
)
def test_a_bad_enrolment_is_explained_and_changes_nothing(command, arguments, message):
    assert message in command("enroll", *arguments, fails=True)
    assert not rows(command("homes").out)


def test_a_name_is_enrolled_once_unless_replaced(command):
    first = JoinCode.parse(command("enroll", "Caf\u00e9 1", "--max-kw", 6).out)
    assert "already enrolled" in command("enroll", "CAFE\u0301  1", "--max-kw", 9, fails=True)
    second = JoinCode.parse(command("enroll", "caf\u00e9 1", "--max-kw", 9, "--replace").out)
    assert (second.home, second.max_kw) == (first.home, 9) and second.secret != first.secret


def test_revoke_takes_names_or_ids_and_does_all_or_nothing(command):
    command("enroll", "A", "--max-kw", 6)
    other = JoinCode.parse(command("enroll", "B", "--max-kw", 6).out).home
    assert "'C'" in command("revoke", "A", "C", fails=True)
    assert command("revoke", "a", other).out == "Revoked 2 homes.\n"
    assert JoinCode.parse(command("enroll", "B", "--max-kw", 6).out).home != other


def test_bulk_enrolment_writes_a_code_for_each_home(command, folder, tmp_path):
    (tmp_path / "homes.csv").write_text(
        "name,max_kw\n" + "".join(f"H{n},{n}\n" for n in range(1, 301))
    )
    assert "needs --out" in command("enroll", "--from", "homes.csv", fails=True)
    assert "300 homes" in command("enroll", "--from", "homes.csv", "--out", "codes.csv").out
    saved = rows((tmp_path / "codes.csv").read_text())
    assert broker_users(folder) == {"aggregator", *(row["id"] for row in saved)}
    last = JoinCode.parse(saved[-1]["join_code"])
    assert (saved[-1]["name"], last.home, last.max_kw) == ("H300", saved[-1]["id"], 300)
    again = ("enroll", "--from", "homes.csv", "--replace", "--out", "codes.csv")
    assert "codes.csv exists" in command(*again, fails=True)
    assert rows((tmp_path / "codes.csv").read_text()) == saved


def test_a_full_disk_leaves_no_codes_and_no_homes(command, folder, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device", str(folder.passwords))

    monkeypatch.setattr(mosquitto, "write_passwords", full)
    assert "No space left" in command("enroll", "A", "--max-kw", 6, "--out", "c.csv", fails=True)
    assert not (tmp_path / "c.csv").exists() and not rows(command("homes").out)


def test_concurrent_enrolments_and_revocations_lose_nothing(folder):
    def work(number):
        code = JoinCode.parse(enrolment.enrol(folder, Applicant(f"Flat {number}", 6)))
        if number % 3 == 0:
            enrolment.revoke(folder, [code.home])
            return "aggregator"
        return code.home

    with ThreadPoolExecutor(8) as pool:
        expected = set(pool.map(work, range(24)))
    with Registry(folder.registry) as registry:
        assert {"aggregator", *(home.id for home in registry.by_name())} == expected
    assert broker_users(folder) == expected and len(expected) == 17


def test_a_stale_pid_file_does_not_signal_another_program(command, folder):
    echo = [sys.executable, "-c", "print(input())"]
    with subprocess.Popen(echo, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as bystander:
        folder.broker_pid.write_text(str(bystander.pid))
        assert "no running Mosquitto" in command("enroll", "A", "--max-kw", 6).err
        assert bystander.communicate(b"alive\n")[0].strip() == b"alive"


def test_the_roster_follows_the_registry(command, folder):
    with Registry(folder.registry) as registry:
        roster = Roster(registry)
        home = JoinCode.parse(command("enroll", "A", "--max-kw", 6).out).home
        assert (roster.max_kw(home), roster.max_kw("stranger")) == (6, None)
        command("enroll", "A", "--max-kw", 9, "--replace")
        assert (roster.refresh(), roster.max_kw(home)) == ([], 9)
        command("enroll", "A", "--max-kw", 3, "--replace")
        assert (roster.refresh(), roster.max_kw(home)) == ([home], 3)
        command("revoke", "A")
        assert roster.max_kw("stranger") is None
        assert (roster.refresh(), roster.max_kw(home), roster.count()) == ([home], None, 0)


def test_a_version_1_registry_opens_and_a_newer_one_is_refused(tmp_path):
    path = tmp_path / "homes.db"
    with closing(sqlite3.connect(path)) as db:
        db.executescript((Path(__file__).parent / "version_1" / "homes.sql").read_text())
        with Registry(path) as registry:
            home = EnrolledHome("00112233aabbccdd", "Große Straße 1", 7.5)
            assert registry.by_name() == [home] == [registry.named("große straße 1")]
            enrolment.move(registry, {home.id: "F1"})
        with Registry(path) as registry:
            assert registry.by_name() == [home._replace(feeder="F1")]
            assert list(registry.password_hashes()) == [(home.id, "$6$salt$hash")]
            assert registry.every_id() == {home.id, "ffeeddcc99887766"}
        db.execute("PRAGMA user_version = 3")
    with pytest.raises(InputError, match=r"version 3.*upgrade"):
        Registry(path)


def test_a_damaged_registry_is_explained(command, folder):
    folder.registry.write_bytes(b"not a database" * 100)
    assert "homes.db" in command("enroll", "A", "--max-kw", 6, fails=True)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,max_kw\n1 High Street,7.5\n#2 Müller,12\n", "utf-8"),
        ("Name;Max kW\r\n1 High Street;7,5\r\n;\r\n#2 Müller;12\r\n", "utf-8-sig"),
        ("Trial homes\n\nRated (kW)\tNote\tName\n7.5\t\t1 High Street\n\tx\t#2 Müller", "utf-16"),
    ],
)
def test_lists_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "homes.csv").write_bytes(text.encode(encoding))
    assert read_applicants(tmp_path / "homes.csv", 12) == HOMES


def test_a_list_may_hold_names_alone(tmp_path):
    (tmp_path / "homes.csv").write_text('Name\nFlat 1, High Street\n"Flat 2, High Street"\n')
    names = [home.name for home in read_applicants(tmp_path / "homes.csv", 6)]
    assert names == ["Flat 1, High Street", "Flat 2, High Street"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,max_kw\nA,6\na,7", "line 3.*on line 2 too"),
        ("name,max_kw\nA,6\nB,", "line 3: no max_kw"),
        ("name,max_kw\nA,6\n,7", "line 3: a home's name"),
        ("name,max_kw\nA,six", "line 2.*not a number"),
        ("name,max_kw\nA,-6", "line 2.*above 0"),
        ("name,max_kw\nA,7,5", "line 2: 3 values under 2 headings"),
        ('name,max_kw\n"A,6\nB,7\n', "line 2: a quote is never closed"),
        ("name,max_kw\nA,6\nTotal,6", "line 3.*looks like a sum"),
        ("name,max_kw\nA,6\nMüller,6", "line 3.*save as CSV UTF-8"),
        ("name,watts\nA,6000", "no max_kw column"),
        ("A,6\nB,7", "no name column"),
        ("name,max_kw\n", "no homes"),
        ("name,max_kw\n" + "\n" * 500_001, "the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_in_a_list_is_named(tmp_path, text, message):
    (tmp_path / "homes.csv").write_text(text, encoding="cp1252")
    with pytest.raises(InputError, match=message):
        read_applicants(tmp_path / "homes.csv", None)
