"""The bilateral programmes to nominate to the system operator, each with its gate."""

from typing import Any

import polars as pl

from models.arrays import Floats
from models.market.calendar import MADRID, generic_nomination_gate, nomination_gate
from models.market.orders import Bid
from models.portfolio.company import Company, company_on
from models.portfolio.portfolio import Portfolio
from models.units.generic.table import GENERIC_UNIT_ID
from orchestration.export.unit_codes import NO_CODE, unit_codes

NOMINATIONS: dict[str, Any] = {
    "unit": pl.String,
    "omie_code": pl.String,
    "period": pl.Int64,
    "mw": pl.Float64,
    "contract": pl.String,
    "gate": pl.String,
}
_NOISE_MW = 1e-6


def nominations_of(company: Company, bid: Bid) -> pl.DataFrame:
    """A row for each unit, period and contract. `contract` is null where several units share
    several contracts, since the plan does not say which serves which."""
    day, codes = company.horizon.day, unit_codes(company.portfolio)
    assert day, "only a dated bid is nominated"
    own, bought = _own_contracts_mw(company), {each.id: each.mw for each in company.bought}
    shares = bid.schedule.filter(pl.col("bilateral_mw") > _NOISE_MW)
    rows = []
    for unit, period, share_mw in shares.select("unit", "period", "bilateral_mw").iter_rows():
        is_generic = unit == GENERIC_UNIT_ID and company.portfolio.has_generic_unit
        buys = is_generic and not company.portfolio.generic_unit
        due_mw = {name: float(mw[period - 1]) for name, mw in (bought if buys else own).items()}
        code = codes[unit, "buy" if buys else "sell"] or NO_CODE
        gate = generic_nomination_gate(day) if is_generic else nomination_gate(day)
        for contract, mw in _by_contract(share_mw, due_mw).items():
            rows.append((unit, code, period, mw, contract, gate.astimezone(MADRID).isoformat()))
    return pl.DataFrame(rows, NOMINATIONS, orient="row").sort("gate", "unit", "contract", "period")


def _own_contracts_mw(company: Company) -> dict[str, Floats]:
    """By id and period, the contracts that make up the company's `bilateral_mw`."""
    return {
        contract.id: company_on(
            Portfolio.model_construct(name=company.portfolio.name, bilateral=[contract]),
            company.horizon,
        ).bilateral_mw
        for contract in company.portfolio.bilateral
        if contract.cover == "own"
    }


def _by_contract(share_mw: float, due_mw: dict[str, float]) -> dict[str | None, float]:
    delivering: dict[str | None, float] = {name: mw for name, mw in due_mw.items() if mw > 0}
    if abs(sum(delivering.values()) - share_mw) < _NOISE_MW:
        return delivering
    return {next(iter(delivering)) if len(delivering) == 1 else None: share_mw}
