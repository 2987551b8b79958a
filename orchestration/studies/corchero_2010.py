"""Corchero and Heredia (2010): reserve and intraday markets. The paper prints no figures."""

from collections.abc import Iterator

from orchestration.studies.lab import Experiment, Lab, Row, Run, table_of
from orchestration.studies.offers import bid_of_run, company_curve, must_run_mwh

_CASES = {
    "day-ahead alone": {"reserve": False, "intraday": False},
    "with reserve and intraday": {"reserve": True, "intraday": True},
}


def _by_unit(run: Run, case: str) -> Iterator[Row]:
    bid, hours = bid_of_run(run), run.problem.period_hours
    for plant in run.problem.company.plants:
        schedule, steps = bid.schedule.filter(unit=plant.id), bid.steps.filter(unit=plant.id)
        yield {
            "case": case,
            "unit": plant.id,
            "running_hours": hours * float(schedule["on"].sum()),
            "bilateral_mwh": hours * float(schedule["bilateral_mw"].sum()),
            "futures_mwh": hours * float(schedule["futures_mw"].sum()),
            "must_run_mwh": must_run_mwh(run, steps),
            "offered_mwh": hours * float(steps["mw"].sum()),
        }


def later_markets(lab: Lab) -> list[Experiment]:
    runs = lab.run(lab.problem(markets=markets) for markets in _CASES.values())
    pairs = list(zip(runs, _CASES, strict=True))
    profits = table_of({"case": c, "profit_eur": run.profit_eur} | run.quality for run, c in pairs)
    units = table_of(row for run, case in pairs for row in _by_unit(run, case))
    curves = table_of(row for run, case in pairs for row in company_curve(run, case))
    shares = ("bilateral_mwh", "futures_mwh")
    return [
        Experiment(
            "profit", "With and without the later markets", profits, "case", ("profit_eur",)
        ),
        Experiment("contracts", "The split of the contracts", units, "unit", shares, by="case"),
        Experiment(
            "curves", "The peak period's curve", curves, "offered_mw", ("price",), "steps", "case"
        ),
    ]
