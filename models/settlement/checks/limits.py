"""Limits that hold across the fan: emissions and CVaR."""

from collections.abc import Iterator, Mapping

import numpy as np

from models.arrays import Floats
from models.portfolio.settings import Emissions, Risk
from models.settlement.result import Violation

_KG_NOISE = 1e-3
_EURO_NOISE = 0.01


def check_emissions(
    rules: Emissions, emitted: Mapping[str, Floats], probability: Floats
) -> Iterator[Violation]:
    gamma = rules.exceed_probability
    for gas, limit in rules.limits_kg.items():
        kg, name = emitted[f"{gas}_kg"], {"so2": "SO2", "nox": "NOx"}[gas]
        over = kg > limit + _KG_NOISE
        if not over.any():
            continue
        chance = probability[over].sum()
        if not gamma or chance > gamma + 1e-8:
            detail = f"{name} reaches {kg.max():,.1f} kg, over the limit of {limit:,g}"
            yield Violation("emission_limit", f"{detail} with probability {chance:.3g}")
            continue
        # Scenarios exactly at the limit may be marked too, which lowers the mean.
        at_limit = probability[np.abs(kg - limit) <= _KG_NOISE]
        marked = chance + _largest_sum(at_limit, gamma + 1e-8 - chance)
        mean = limit + probability[over] @ (kg[over] - limit) / max(marked, 1e-300)
        if mean > (most := (1 + rules.exceed_fraction) * limit) + _KG_NOISE:
            detail = f"where {name} exceeds its limit it averages {mean:,.1f} kg, over {most:,g}"
            yield Violation("exceed_mean", detail)


def _largest_sum(parts: Floats, most: float) -> float:
    """Of any subset, within `most`. Sums closer than a millionth count as one."""
    sums = np.zeros(1)
    for part in parts:
        sums = np.concatenate([sums, sums[sums + part <= most] + part])
        sums = sums[np.unique(sums.round(6), return_index=True)[1]]
    return float(sums.max())


def check_cvar(risk: Risk, profit_eur: Floats, probability: Floats) -> Iterator[Violation]:
    if risk.min_cvar is None:
        return
    order, tail = profit_eur.argsort(), 1 - risk.confidence
    in_tail = np.diff(probability[order].cumsum().clip(max=tail), prepend=0)
    cvar = in_tail @ profit_eur[order] / in_tail.sum()
    if cvar < risk.min_cvar - _EURO_NOISE:
        yield Violation("min_cvar", f"CVaR is {cvar:,.2f} EUR, below {risk.min_cvar:,.2f}")
