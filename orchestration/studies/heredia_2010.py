"""Heredia, Rider and Corchero (2010): the generic unit and the virtual power plant."""

from models.bidding.analysis.information import mean_plan_eur
from orchestration.studies.lab import Experiment, Lab, by_scenario_count, table_of

_TABLE_V = {
    "(a) generic unit and virtual power plant": (901_164, 442),
    "(b) generic unit": (665_530, 214),
    "(c) neither": (610_264, 142),
}
_TABLE_I = {"RP": 901_164, "EEV": 848_528, "VSS": 52_636}
_PROFITS = ("profit_eur", "paper_profit_eur")


def cases(lab: Lab) -> list[Experiment]:
    generic = lab.tables["generic_unit"]
    runs = lab.run(lab.problem(generic_unit=g) for g in (generic, generic | {"vpp_mw": 0}, None))
    rows = (
        {"case": case, "profit_eur": run.profit_eur, "paper_profit_eur": eur}
        | run.quality
        | {"paper_seconds": seconds}
        for run, (case, (eur, seconds)) in zip(runs, _TABLE_V.items(), strict=True)
    )
    return [Experiment("cases", "Expected profit by case", table_of(rows), "case", _PROFITS)]


def indicators(lab: Lab) -> list[Experiment]:
    recourse = lab.run([lab.problem()])[0].profit_eur
    on_mean = mean_plan_eur(lab.problem(), lab.gap)
    value = None if recourse is None or on_mean is None else recourse - on_mean
    rows = (
        {"indicator": name, "profit_eur": ours, "paper_profit_eur": theirs}
        for ours, (name, theirs) in zip((recourse, on_mean, value), _TABLE_I.items(), strict=True)
    )
    title = "The plan for the fan (RP), the plan for the mean price (EEV), and their difference"
    return [Experiment("indicators", title, table_of(rows), "indicator", _PROFITS)]


def scenarios(lab: Lab) -> list[Experiment]:
    table = table_of(by_scenario_count(lab, (5, 10, 25, 50, 75, 100, 150)))
    title, profits = "Profit against the number of scenarios", ("profit_eur", "on_whole_fan_eur")
    return [Experiment("scenarios", title, table, "scenarios", profits, "lines")]
