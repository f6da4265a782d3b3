"""Putting homes on feeders, and moving them."""

import pytest

from heatshift.errors import InputError
from heatshift.protocol.join_code import JoinCode
from heatshift_aggregator.access.home_lists import read_applicants
from heatshift_aggregator.access.registry import Registry
from heatshift_aggregator.access.roster import Roster
from tests.operations.helpers import rows

pytestmark = pytest.mark.usefixtures("folder")


def feeders(command):
    return {row["name"]: row["feeder"] for row in rows(command("homes").out)}


def test_a_feeder_comes_from_the_list_or_else_the_option_and_has_one_spelling(command, tmp_path):
    command("enroll", "A", "--max-kw", 6)
    assert command("homes").out.startswith("name,id,max_kw\n")
    command("enroll", "B", "--max-kw", 6, "--feeder", "Mill Lane")
    (tmp_path / "homes.csv").write_text("name;LV Feeder;kW\nC;mill  lane;6\nD;;6\nE;007;6\n")
    command("enroll", "--from", "homes.csv", "--feeder", "=Rest", "--out", "codes.csv")
    command("enroll", "B", "--max-kw", 9, "--replace")
    expected = {"A": "", "B": "Mill Lane", "C": "Mill Lane", "D": "'=Rest", "E": "007"}
    assert feeders(command) == expected
    (tmp_path / "listed.csv").write_text(command("homes").out)
    command("move", "--from", "listed.csv")
    assert feeders(command) == expected


def test_a_move_keeps_the_password_and_reaches_a_running_server(command, folder):
    home = JoinCode.parse(command("enroll", "A", "--max-kw", 6, "--feeder", "F1").out).home
    passwords = folder.passwords.read_text()
    with Registry(folder.registry) as registry:
        roster = Roster(registry)
        assert (roster.refresh(), roster.feeder(home)) == ([], "F1")
        assert command("move", "a", "--feeder", "F2").out == "Moved A to F2.\n"
        assert (roster.refresh(), roster.feeder(home), roster.max_kw(home)) == ([home], "F2", 6)
        assert command("move", home, "--feeder", "").out == "Moved A to no feeder.\n"
        assert (roster.refresh(), roster.feeder(home)) == ([home], None)
    command("init", folder.path)
    assert folder.passwords.read_text() == passwords


def test_a_move_does_all_or_nothing(command, tmp_path):
    command("enroll", "A", "--max-kw", 6, "--feeder", "F1")
    (tmp_path / "moves.csv").write_text("name,feeder\nA,F2\nB,F2\n")
    (tmp_path / "names.csv").write_text("name\nA\n")
    assert "'B', so none was moved" in command("move", "--from", "moves.csv", fails=True)
    assert "no feeder column" in command("move", "--from", "names.csv", fails=True)
    assert "--feeder is needed" in command("move", "A", fails=True)
    assert "feeder's name" in command("move", "A", "--feeder", "x" * 201, fails=True)
    assert feeders(command) == {"A": "F1"}


@pytest.mark.parametrize("header", ["Old feeder,New feeder", "Feeder limit,Note"])
def test_a_doubtful_feeder_column_is_not_guessed_at(tmp_path, header):
    (tmp_path / "homes.csv").write_text(f"name,max_kw,{header}\nA,6,1,2\n")
    with pytest.raises(InputError, match="name the right one feeder"):
        read_applicants(tmp_path / "homes.csv", None)
