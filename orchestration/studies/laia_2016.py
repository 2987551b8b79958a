"""Laia, Pousinho, Melício and Mendes (2016): wind and thermal units offered together."""

from collections.abc import Sequence
from typing import Any

from orchestration.studies.lab import Experiment, Lab, Row, percent_gain, table_of

_TABLE_5 = {
    "wind alone": 119_200,
    "thermal alone": 516_848,
    "separate": 636_048,
    "coordinated": 642_326,
}
# Capacity in MW: the gain in percent. Each begins with the company of Table 5.
_TABLE_6 = {360: 0.99, 720: 1.50, 1440: 1.90, 2160: 2.03, 2880: 1.98, 3600: 1.93, 4320: 1.82}
_TABLE_7 = {1440: 0.99, 1340: 1.09, 1240: 1.31, 940: 1.82, 890: 2.60, 840: 3.20, 780: 1.99}
_COSTS_BY_SIZE = ("fixed_cost", "startup_cost", "shutdown_cost", "forbidden_zones", "segments")


def _resized(value: Any, factor: float) -> Any:
    """A unit's table with its MW, and the costs that go with its size, multiplied."""
    if isinstance(value, list):
        return [_resized(item, factor) for item in value]
    if isinstance(value, dict):
        sized = {key for key in value if key.endswith("_mw") or key in _COSTS_BY_SIZE}
        return value | {key: _resized(value[key], factor) for key in sized}
    return value and round(value * factor, 6)


def _strategy(lab: Lab, coordinated: bool) -> Row:
    return lab.tables.get("strategy", {}) | {"coordinated": coordinated}


def coordination(lab: Lab) -> list[Experiment]:
    separate, together = (lab.problem(strategy=_strategy(lab, flag)) for flag in (False, True))
    only_wind = lab.problem(
        thermal=[], combined_cycle=[], bilateral=[], future=[], generic_unit=None
    )
    runs = lab.run([only_wind, separate, together])
    wind, apart, joint = (run.profit_eur for run in runs)
    profits = (wind, None if wind is None or apart is None else apart - wind, apart, joint)
    table = table_of(
        {"case": case, "profit_eur": eur, "paper_profit_eur": printed} | runs[index].quality
        for (case, printed), eur, index in zip(_TABLE_5.items(), profits, (0, 1, 1, 2), strict=True)
    )
    title = "Coordinated against separate offers"
    return [Experiment("coordination", title, table, "case", ("profit_eur", "paper_profit_eur"))]


def _gains(lab: Lab, kind: str, printed: dict[int, float], own_mw: float) -> Sequence[Experiment]:
    factors = [mw / next(iter(printed)) for mw in printed]
    runs = lab.run(
        lab.problem(strategy=_strategy(lab, flag), **{kind: _resized(lab.tables[kind], factor)})
        for factor in factors
        for flag in (False, True)
    )
    table = table_of(
        {
            "capacity_mw": round(factor * own_mw),
            "separate_eur": apart.profit_eur,
            "coordinated_eur": joint.profit_eur,
            "gain_percent": percent_gain(joint.profit_eur, apart.profit_eur),
            "paper_gain_percent": gain,
        }
        | joint.quality
        for factor, gain, apart, joint in zip(
            factors, printed.values(), runs[::2], runs[1::2], strict=True
        )
    )
    title, gains = f"The gain against {kind} capacity", ("gain_percent", "paper_gain_percent")
    return [Experiment(f"{kind}-capacity", title, table, "capacity_mw", gains, "lines")]


def wind_capacity(lab: Lab) -> Sequence[Experiment]:
    return _gains(lab, "wind", _TABLE_6, sum(farm.capacity_mw for farm in lab.portfolio.wind))


def thermal_capacity(lab: Lab) -> Sequence[Experiment]:
    return _gains(lab, "thermal", _TABLE_7, sum(unit.max_mw for unit in lab.portfolio.thermal))
