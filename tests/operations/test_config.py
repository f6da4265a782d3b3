import re
from datetime import time
from pathlib import Path

import pytest

from heatshift.errors import InputError
from heatshift.prices import CostCurve
from heatshift_aggregator.config import read_config

VERSION_1 = Path(__file__).parent / "version_1" / "heatshift.toml"


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "heatshift.toml"
    path.write_bytes(text.encode(encoding))
    return read_config(path)


def test_a_version_1_config_opens():
    config = read_config(VERSION_1)
    assert config.cost.curve() == CostCurve(0.1, -2, 750)
    assert config.runs.at == [time(4, 0), time(16, 30)]
    rules = config.runs.rules()
    assert (rules.run_deadline_s, rules.turn_deadline_s, rules.in_flight) == (1200, 10, 50)
    assert (rules.stopping.tolerance, rules.stopping.max_rounds) == (0.01, 12)
    assert config.broker.own_url == "mqtts://broker.example:8884"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_saved_on_windows_is_the_same(tmp_path, encoding):
    text = VERSION_1.read_text().replace("\n", "\r\n")
    assert read(tmp_path, text, encoding) == read_config(VERSION_1)


def test_an_old_code_page_is_refused_only_where_it_could_garble_a_feeder(tmp_path):
    assert read(tmp_path, "# Müller\n[limits.feeder_kw]\nF1 = 5", "cp1252").limits.feeder_kw
    with pytest.raises(InputError, match=r"line 2.*save as UTF-8"):
        read(tmp_path, "[limits.feeder_kw]\n'Müller' = 5", "cp1252")


def test_every_option_that_init_shows_can_be_switched_on(folder, tmp_path):
    text = folder.config.read_text()
    options = re.findall(r"^# (\S[\w \"]* = .*)$", text, re.MULTILINE)
    assert len(options) > 5
    for option in options:
        read(tmp_path, text.replace(f"# {option}", option))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2\nnovelty = 1", "has version 2.*upgrade"),
        ("[cost]\na = -1", "cost.a should be greater than or equal to 0"),
        ("[cost]\na = nan", "cost.a should be a finite number"),
        ("[cost]\na = true", "cost.a should be a valid number"),
        ("[cost]\na = '0.1'", "cost.a should be a valid number, without quotes"),
        ("[cost]\na = 0,1", "not valid TOML.*line 2"),
        ("[cost]\na = 0\npeak_limit_mw = 5", "a peak limit needs prices that rise"),
        ("[cost]\npeak_limit = 5", "did you mean cost.peak_limit_mw"),
        ("peak_limit_mw = 5", "did you mean cost.peak_limit_mw"),
        ("[cost]\ncurrency = '£'", "three-letter code"),
        ("[market]\nspread = -1", "market.spread should be greater"),
        ("[market]\nprices = 'a.csv'", "no setting 'market.prices'"),
        ("[limits]\nfleet_kw = 5", "did you mean limits.fleet_mw"),
        ("[limits.feeder_kw]\nF1 = '5'", "limits.feeder_kw.F1 should be a valid number"),
        ("[limits.feeder_kw]\nF1 = 5\nf1 = 6", "one feeder twice"),
        ("cost = 3", r"headed \[cost\]"),
        ("timezone = 'Mars/Olympus'", "unknown time zone"),
        ("[runs]\nat = [16]", "runs.at should be a time of day"),
        ("[runs]\nat = ['04:00']\nevery_minutes = 30", "not both"),
        ("[runs]\nhorizon_hours = 12", "horizon_hours should be greater than or equal to 24"),
        ("[broker]\nhost = 'mqtts://example.org:8883'", "no scheme or port"),
        ("[broker]\nhost = '0.0.0.0'", "at which homes reach"),
        ("[broker]\nurl = 'mqtts://me:hunter2@example.org'", "should hold no password"),
        ("#" * 2_000_000, "the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_is_named_in_one_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as failure:
        read(tmp_path, text)
    assert "heatshift.toml" in str(failure.value)
    assert not re.search("\n|hunter2", str(failure.value))
