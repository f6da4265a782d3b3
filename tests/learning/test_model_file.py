import json
from pathlib import Path

import pytest

from heatshift.errors import InputError
from heatshift.learning.home_model import HomeModel
from heatshift.model import Dynamics
from tests.learning.homes import WITH_MASS, learned

VERSION_1 = Path(__file__).with_name("model_v1.json")


def changed(**fields):
    return json.dumps(json.loads(VERSION_1.read_text()) | fields)


def test_a_version_1_file_keeps_its_meaning():
    model = HomeModel.load(VERSION_1)
    assert model.dynamics == Dynamics(0.98, 0.8, 0.1, 0.02)
    six_in_the_morning = 1928544 + 24
    assert model.upsilon(six_in_the_morning, [5.0]) == pytest.approx([0.16635], abs=1e-5)
    assert model.error_k([0, 3.5, 48]) == pytest.approx([0.25, 0.3, 0.5])


def test_a_learned_model_is_read_back_exactly(tmp_path):
    learned(WITH_MASS).save(tmp_path / "model.json")
    assert HomeModel.load(tmp_path / "model.json") == learned(WITH_MASS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor_opens(tmp_path, encoding):
    (tmp_path / "model.json").write_text(VERSION_1.read_text(), encoding, newline="\r\n")
    assert HomeModel.load(tmp_path / "model.json") == HomeModel.load(VERSION_1)


FAULTS = {
    "empty": ("", "not valid JSON"),
    "cut short": (VERSION_1.read_text()[:90], "not valid JSON"),
    "nested": ("[" * 50_000, "not valid JSON"),
    "huge": (" " * 200_000, "over 100,000 bytes"),
    "a list": ("[1]", "not a JSON object"),
    "no version": ('{"psi": 0.9}', "no version"),
    "no gamma": ('{"version": 1, "psi": 0.9}', "gamma.*required"),
    "newer": (changed(version=4), "version 4 model, newer.*upgrade"),
    "unstable": (changed(psi=1.2), "psi must be above 0 and at most 1"),
    "cooling": (changed(gamma=-1), "gamma must be above 0"),
    "text": (changed(gamma="high"), "gamma.*number"),
    "not a number": (changed(gain_k=float("nan")), "gain_k.*finite"),
    "absurd": (changed(gain_k=1e300), "gain_k"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_file_gets_one_line_that_names_it_and_the_cause(tmp_path, fault):
    content, cause = FAULTS[fault]
    (tmp_path / "bad.json").write_text(content)
    with pytest.raises(InputError, match=rf"bad\.json.*{cause}") as caught:
        HomeModel.load(tmp_path / "bad.json")
    assert "\n" not in str(caught.value)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read.*absent\.json"):
        HomeModel.load(tmp_path / "absent.json")
