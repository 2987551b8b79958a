"""Cifuentes Rubiano (2012): emission limits, emission at risk and CO2, planned with foresight."""

from dataclasses import replace
from itertools import product

import numpy as np

from models.bidding.earnings import expected_emissions, tail_risk
from models.planning.problem import Problem
from models.settlement.accounts import switching_cost_eur
from orchestration.studies.lab import Experiment, Lab, Row, Run, table_of

_CASES = ("BASE", "EC", "CEaR", "CO2 and CEaR")
# Tables 8 and 9. The thesis prints CO2 by the hour, and counts a future's energy at both prices.
_PRINTED = {
    "bilateral_eur": (419_122,) * 4,
    "futures_eur": (374_543,) * 4,
    "market_eur": (691_628, 482_469, 494_382, 395_160),
    "running_eur": (-1_011_020, -823_194, -828_422, -741_428),
    "starts_eur": (-4_608, -4_173, -4_173, -4_586),
    "co2_eur": (0, 0, 0, 268_017),
    "total_eur": (469_663, 448_766, 455_451, 710_828),
    "co2_t": tuple(24 * hourly for hourly in (1_561, 832, 859, 796)),
    "so2_kg": (8_413, 3_900, 4_074, 3_899),
    "nox_kg": (14_665, 6_798, 7_101, 6_797),
}
_GAMMAS = (0.1, 0.3, 0.5, 0.7, 0.9, 1.0)
_BETAS = (0.05, 0.15, 0.3, 1.1)
_RISK_WEIGHTS = (0.0, 0.25, 0.5, 0.75, 0.95)
_FLOOR_BELOW_CVAR = 0.05
_NO_LIMITS = {"so2_limit_kg": None, "nox_limit_kg": None}
_NO_CO2 = {"co2_price": 0}


def _problem(lab: Lab, emissions: Row, **risk: float) -> Problem:
    return lab.problem(
        strategy={"foresight": True},
        emissions=lab.tables["emissions"] | emissions,
        risk={"confidence": lab.portfolio.risk.confidence} | risk,
    )


def _cvar_eur(run: Run) -> float | None:
    if run.solved is None:
        return None
    fan, confidence = run.problem.fan, run.problem.risk.confidence
    return tail_risk(run.solved.scenario_profit_eur, fan.probability, confidence)[1]


def _lines(run: Run) -> Row:
    if run.solved is None:
        return {}
    company, fan, plan = run.problem.company, run.problem.fan, run.solved.plan
    hours, income_eur, fuel_eur, starts_eur = run.problem.period_hours, 0.0, 0.0, 0.0
    for plant in company.plants:
        mw, modes = plan.output_mw[plant.id], plan.modes[plant.id][0]
        sold_mw = mw - plan.shares.bilateral[plant.id]
        income_eur += hours * fan.probability @ (fan.day_ahead * sold_mw).sum(axis=1)
        cost = np.sum([m.fuel_cost(mw) @ (modes == k) for k, m in enumerate(plant.modes, 1)], 0)
        fuel_eur += hours * fan.probability @ cost
        starts_eur += switching_cost_eur(plant, tuple(modes), hours)
    emitted = expected_emissions(company, plan.modes, plan.output_mw, fan.probability)
    lines = {
        "bilateral_eur": company.bilateral_income_eur.sum(),
        "futures_eur": hours * fan.periods * sum(f.mw * f.price for f in company.futures),
        "market_eur": income_eur,
        "running_eur": -fuel_eur,
        "starts_eur": -starts_eur,
        "co2_eur": company.co2_price * (run.problem.emissions.co2_allowance_t - emitted["co2_t"])
        + 0.0,
    }
    return lines | {"total_eur": sum(lines.values())} | emitted


def cases(lab: Lab) -> list[Experiment]:
    rules = (_NO_LIMITS | _NO_CO2, {"exceed_probability": 0} | _NO_CO2, _NO_CO2, _NO_LIMITS)
    *runs, co2_alone = lab.run(_problem(lab, emissions) for emissions in rules)
    cvar = _cvar_eur(co2_alone)
    floor = {} if cvar is None else {"min_cvar": cvar - _FLOOR_BELOW_CVAR * abs(cvar)}
    runs += lab.run([_problem(lab, {}, **floor)])
    lines = list(map(_lines, runs))
    totals = table_of(
        {"case": case, "profit_eur": run.profit_eur, "thesis_count_eur": own.get("total_eur")}
        | {"paper_profit_eur": printed}
        | run.quality
        for case, run, own, printed in zip(_CASES, runs, lines, _PRINTED["total_eur"], strict=True)
    )

    def compared(*names: str) -> list[Row]:
        return [
            {
                "case": case,
                "line": name,
                "value": lines[n].get(name),
                "paper_value": _PRINTED[name][n],
            }
            for n, case in enumerate(_CASES)
            for name in names
        ]

    income, gases = table_of(compared(*list(_PRINTED)[:6])), table_of(compared(*list(_PRINTED)[7:]))
    both, profits = ("value", "paper_value"), ("thesis_count_eur", "paper_profit_eur")
    return [
        Experiment("cases", "Expected profit by case", totals, "case", profits),
        Experiment("income", "Income and costs", income, "line", both, by="case"),
        Experiment("emissions", "Expected emissions", gases, "line", both, by="case"),
    ]


def frontier(lab: Lab) -> list[Experiment]:
    pairs = [(0.0, 0.0), *product(_GAMMAS, _BETAS)]
    rules = ({"exceed_probability": g, "exceed_fraction": b} | _NO_CO2 for g, b in pairs)
    table = table_of(
        {"gamma": gamma, "beta": beta, "profit_eur": run.profit_eur} | run.quality
        for (gamma, beta), run in zip(pairs, lab.run(_problem(lab, r) for r in rules), strict=True)
    )
    title = "Profit against the chance (gamma) and mean size (beta) of exceeding the limits"
    return [Experiment("frontier", title, table, "gamma", ("profit_eur",), "lines", "beta")]


def risk(lab: Lab) -> list[Experiment]:
    rules = {_CASES[0]: _NO_LIMITS | _NO_CO2, _CASES[-1]: {}}
    pairs = list(product(rules, _RISK_WEIGHTS))
    # The trade-off is smaller than the gap that the other parts can afford.
    finer = replace(lab, gap=lab.gap / 10)
    runs = finer.run(_problem(lab, rules[case], weight=weight) for case, weight in pairs)
    table = table_of(
        {"case": case, "weight": weight, "profit_eur": run.profit_eur, "cvar_eur": _cvar_eur(run)}
        | run.quality
        for (case, weight), run in zip(pairs, runs, strict=True)
    )
    title = "Mean against CVaR"
    return [Experiment("risk", title, table, "cvar_eur", ("profit_eur",), "lines", "case")]
