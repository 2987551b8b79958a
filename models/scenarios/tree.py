"""From candidate paths to the fan that a portfolio needs: flat, or with branches and leaves."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from models.arrays import Floats, Ints
from models.market.calendar import Horizon
from models.portfolio.portfolio import Portfolio
from models.scenarios.companions import Companions, of_days
from models.scenarios.fan import Fan
from models.scenarios.farms.output import national_series, output_series
from models.scenarios.past.grid import on_horizon
from models.scenarios.paths import Paths
from models.scenarios.reduction import fast_forward
from models.units.farm.table import FARM_KINDS

_LEAVES_PER_BRANCH = 4
# Imbalance prices are mostly noise; at full weight they would decide which days are kept.
_IMBALANCE_WEIGHT = 0.3


def joint_fan(portfolio: Portfolio, horizon: Horizon, paths: Paths, companions: Companions) -> Fan:
    """One scenario for each path, with every other series taken from the path's source day."""

    def taken(grid: Floats) -> Floats:
        return on_horizon(of_days(grid, paths.source), horizon)

    rules = horizon.rules
    prices = on_horizon(paths.prices, horizon).clip(rules.price_floor, rules.price_ceiling).round(2)
    shares = {name: taken(grid).round(4) for name, grid in companions.farms.items()}
    spreads = {name: prices + taken(grid) for name, grid in companions.spreads.items()}
    return Fan(
        paths.probability,
        prices,
        reserve=None if companions.reserve is None else taken(companions.reserve),
        intraday=spreads.get("intraday"),
        surplus_price=spreads.get("surplus_price"),
        deficit_price=spreads.get("deficit_price"),
        **_farm_fields(portfolio, shares),
    )


def _farm_fields(portfolio: Portfolio, shares: dict[str, Floats]) -> dict[str, Any]:
    """Where every farm of a kind has its own series, the first one also stands for the kind."""
    fields: dict[str, Any] = {}
    for kind in FARM_KINDS:
        names = {farm.id: output_series(farm) for farm in getattr(portfolio, kind)}
        own = fields[f"farm_{kind}"] = {f: shares[n] for f, n in names.items() if n in shares}
        fields[kind] = shares.get(national_series(kind), next(iter(own.values()), None))
    return fields


def reduced(fan: Fan, count: int) -> Fan:
    if fan.scenarios <= count:
        return fan
    points = _points([(fan.day_ahead, 1.0), *_after_auction(fan)], fan.probability)
    reduction = fast_forward(points, fan.probability, count)
    return fan.select(reduction.kept, reduction.probability)


def tree(fan: Fan, leaves: int, branches: int | None) -> Fan:
    """Reduce day-ahead prices to branches, then each branch's own days to its leaves."""
    branches = min(branches or max(1, leaves // _LEAVES_PER_BRANCH), leaves)
    trunk = fast_forward(fan.day_ahead, fan.probability, branches)
    later = _points(_after_auction(fan), fan.probability)
    shares = np.array_split(np.arange(leaves), len(trunk.kept))
    kept, probability, branch = [], [], []
    for number, (stem, share) in enumerate(zip(trunk.kept, shares, strict=True)):
        nearest = np.linalg.norm(fan.day_ahead - fan.day_ahead[stem], axis=1).argsort(kind="stable")
        days = np.union1d(np.flatnonzero(trunk.owner == number), nearest[: len(share)])
        weight = fan.probability[days] / fan.probability[days].sum()
        twigs = fast_forward(later[days], weight, len(share))
        kept += list(days[twigs.kept])
        probability += list(trunk.probability[number] * twigs.probability)
        branch += [number] * len(twigs.kept)
    stems = trunk.kept[branch]
    reserve = None if fan.reserve is None else fan.reserve[stems]
    chosen = fan.select(np.array(kept), np.array(probability))
    return grafted(chosen, np.array(branch), fan.day_ahead[stems], reserve)


def grafted(fan: Fan, branch: Ints, day_ahead: Floats, reserve: Floats | None) -> Fan:
    """The same scenarios on other day-ahead prices. Later prices keep their spreads."""

    def moved(prices: Floats | None) -> Floats | None:
        return None if prices is None else prices - fan.day_ahead + day_ahead

    return replace(
        fan,
        branch=branch,
        day_ahead=day_ahead,
        reserve=reserve,
        intraday=moved(fan.intraday),
        surplus_price=moved(fan.surplus_price),
        deficit_price=moved(fan.deficit_price),
    )


def _after_auction(fan: Fan) -> list[tuple[Floats, float]]:
    shares: list[Floats] = []
    for kind, own in fan.own_shares.items():
        common = getattr(fan, kind)
        shares += [share for share in own.values() if share is not common]
        shares += [] if common is None else [common]
    prices = (
        (fan.intraday, 1.0),
        (fan.surplus_price, _IMBALANCE_WEIGHT),
        (fan.deficit_price, _IMBALANCE_WEIGHT),
    )
    spreads = [(series - fan.day_ahead, weight) for series, weight in prices if series is not None]
    return [(share, len(shares) ** -0.5) for share in shares] + spreads


def _points(weighted: Iterable[tuple[Floats, float]], probability: Floats) -> Floats:
    """Series side by side, each divided by its own spread so that units do not matter."""
    columns = [np.zeros((len(probability), 1))]
    for series, weight in weighted:
        spread = np.sqrt(probability @ ((series - probability @ series) ** 2).mean(axis=1))
        if spread > 1e-6:
            columns.append(series * (weight / spread))
    return np.hstack(columns)
