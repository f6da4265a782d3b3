import numpy as np
import pytest

from benchmarks.learning_real import REFERENCE_K, TRAINING_SHARE, whole_days
from benchmarks.learning_short import IMPLAUSIBLE_H, short_fits
from heatshift.formats.logs import read_logs
from heatshift.learning.history import History
from heatshift.learning.learn import learn
from heatshift.learning.verdict import Reason
from tests.needs import shared_file

VERDICTS = {
    "homes/austin_down.csv": Reason.TRUSTED,
    "homes/nl_1.csv": Reason.TRUSTED,
    "homes/housetemp.csv": Reason.TRUSTED,
    "homes/nl_2.csv": Reason.HEATER_EFFECT_UNCLEAR,
    "homes/nest_takeout.csv": Reason.NO_OUTDOOR_TEMPERATURE,
    "more-odd-files/flat_thermostat.csv": Reason.TOO_STEADY,
    "exports/heat_pump_with_sun.csv": Reason.TOO_STEADY,
    "exports/ecobee_2018-01.csv": Reason.NO_OUTDOOR_TEMPERATURE,
    "exports/ecobee_resaved_by_spreadsheet.csv": Reason.HEATER_HARDLY_RAN,
    "exports/home_assistant_history.csv": Reason.TOO_LITTLE_DATA,
}


@pytest.mark.parametrize("name", VERDICTS)
def test_each_sample_is_judged_for_the_right_reason(name):
    assert learn(History.from_log(read_logs(shared_file(name)))).verdict.reason is VERDICTS[name]


def test_a_few_days_of_a_real_log_give_plausible_figures():
    log = read_logs(shared_file("homes/nl_1.csv"))
    models = [model for model, _ in short_fits(log, days=4) if model.verdict.trusted]
    assert len(models) > 20
    assert min(model.gain_k for model in models) >= 0
    assert max(model.verdict.time_constant_h for model in models) < IMPLAUSIBLE_H


def test_a_raw_ecobee_export_with_its_outdoor_file_is_trusted(sim, tmp_path):
    export, outdoor = (shared_file(f"exports/ecobee_2018-01{end}.csv") for end in ("", "_outdoor"))
    options = ("--outdoor", outdoor, "--timezone", "America/Chicago", "--out", tmp_path / "m.json")
    result = sim("identify", export, *options)
    assert not result.failure
    assert "Trusted." in result.out


@pytest.mark.parametrize("name", ["austin_down", "nl_1", "housetemp"])
def test_the_commands_predict_a_day_ahead_as_well_as_the_reference(sim, tmp_path, name):
    source, part, model = (
        shared_file(f"homes/{name}.csv"),
        tmp_path / "log.csv",
        tmp_path / "m.json",
    )
    header, *rows = source.read_text().splitlines()
    log, split = read_logs(source), int(TRAINING_SHARE * len(rows))
    part.write_text("\n".join((header, *rows[:split])))
    assert not sim("identify", part, "--out", model).failure

    errors = []
    for start, end in whole_days(log, split):
        cells = (row.split(",") for row in rows[start + 1 : end + 1])
        blanked = (f"{time},,{outdoor},{heat}" for time, _, outdoor, heat in cells)
        part.write_text("\n".join((header, *rows[: start + 1], *blanked)))
        printed = sim("predict", model, part).out.splitlines()[1:]
        predicted_c = [float(line.split(",")[1]) for line in printed]
        errors.extend(log.indoor_c[start + 1 : end + 1] - predicted_c)
    assert np.sqrt(np.mean(np.square(errors))) <= 1.05 * REFERENCE_K[name]
