"""Corchero and Heredia (2008): physical futures."""

from orchestration.studies.lab import Experiment, Lab, Row, Run, by_scenario_count, table_of
from orchestration.studies.offers import bid_of_run, company_curve, must_run_mwh

# Scenarios: expected profit and seconds.
_STABILITY = {
    10: (1_350_830, 13),
    20: (1_085_240, 55),
    30: (1_093_900, 112),
    40: (1_081_010, 216),
    50: (1_107_110, 444),
    75: (1_087_860, 2_100),
    100: (1_089_280, 3_319),
    150: (1_084_880, 4_244),
}
_PERCENT_OF_CAPACITY = (5, 20, 40, 55, 70)


def stability(lab: Lab) -> list[Experiment]:
    rows = by_scenario_count(lab, list(_STABILITY))
    for row in rows:
        row["paper_profit_eur"], row["paper_seconds"] = _STABILITY.get(
            row["scenarios"], (None, None)
        )
    profits = ("profit_eur", "on_whole_fan_eur", "paper_profit_eur")
    title = "Stability in the number of scenarios"
    return [Experiment("stability", title, table_of(rows), "scenarios", profits, "lines")]


def _futures_at(lab: Lab, percent: float) -> list[Row]:
    """The portfolio's futures in proportion, open to every unit so that large shares fit."""
    capacity_mw = sum(plant.rated_mw for plant in lab.problem().company.plants)
    scale = percent / 100 * capacity_mw / sum(future.mw for future in lab.problem().company.futures)
    return [f | {"mw": round(scale * f["mw"], 1), "units": None} for f in lab.tables["future"]]


def _offered(run: Run, percent: float) -> Row:
    bid, hours = bid_of_run(run), run.problem.period_hours
    return {
        "futures_percent": percent,
        "profit_eur": run.profit_eur,
        "running_hours": hours * float(bid.schedule["on"].sum()),
        "must_run_mwh": must_run_mwh(run, bid.steps),
        "offered_mwh": hours * float(bid.steps["mw"].sum()),
    } | run.quality


def futures_share(lab: Lab) -> list[Experiment]:
    runs = lab.run(lab.problem(future=_futures_at(lab, share)) for share in _PERCENT_OF_CAPACITY)
    pairs = list(zip(runs, _PERCENT_OF_CAPACITY, strict=True))
    totals = table_of(_offered(run, percent) for run, percent in pairs)
    curves = table_of(row for run, percent in pairs for row in company_curve(run, f"{percent} %"))
    title, energies = (
        "Offers as the futures' share of capacity grows",
        ("must_run_mwh", "offered_mwh"),
    )
    return [
        Experiment("futures-share", title, totals, "futures_percent", energies, "lines"),
        Experiment(
            "curves", "The peak period's curve", curves, "offered_mw", ("price",), "steps", "case"
        ),
    ]
