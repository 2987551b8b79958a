"""`mibel solve --write-model`: another solver finds the same optimum in the file."""

from pathlib import Path

import highspy
import pytest

from tests.desk.desk import HOSTILE, TOO_MUCH, mibel


def solved(path):
    """The optimum in a model's file, and the names of its variables."""
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(path) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue(), highs.getLp().col_names_


@pytest.mark.parametrize("path", ["day.lp", "models/day.mps"])
def test_the_file_has_the_optimum_and_readable_names(desk, fan, path):
    reply = mibel("solve", desk.portfolio(), "--fan", fan, "--write-model", path, "--json")
    assert (reply.status, reply.json["model"]) == (0, path)
    profit_eur, names = solved(path)
    assert (profit_eur, reply.json["expected_profit"]) == pytest.approx((63_000, 63_000))
    assert any(name.startswith("on(U,9)") for name in names)


@pytest.mark.parametrize("unit", ["GAS-1", HOSTILE])
def test_an_id_that_cannot_be_a_name_gives_numbered_variables(desk, fan, unit):
    reply = mibel("solve", desk.portfolio(unit=unit), "--fan", fan, "--write-model", "day.lp")
    assert "are numbered" in reply.err
    assert solved("day.lp")[0] == pytest.approx(63_000)


def test_the_model_of_an_infeasible_day_is_written_too(desk, fan):
    reply = mibel("solve", desk.portfolio(TOO_MUCH), "--fan", fan, "--write-model", "day.lp")
    assert (reply.status, Path("day.lp").exists()) == (1, True)


@pytest.mark.parametrize(
    ("path", "named"),
    [("day.txt", ".lp or .mps"), ("fan.csv/day.lp", "cannot write"), ("taken.lp", "is a folder")],
)
def test_a_path_that_will_not_do_is_bad_input(desk, fan, path, named):
    Path("taken.lp").mkdir()
    reply = mibel("solve", desk.portfolio(), "--fan", fan, "--write-model", path)
    assert (reply.status, named in reply.err) == (2, True)
