"""What each store expects to buy and sell, and where its level goes."""

from collections.abc import Mapping
from typing import Any

from models.arrays import Floats
from models.settlement.book import Book
from models.settlement.flexible import check_flexible
from models.settlement.units.store import FollowedStore, StoreChecker
from orchestration.daily.stored import StoredBid
from sql.store import Row


def store_rows(stored: StoredBid, settled: Mapping[str, Row]) -> list[dict[str, Any]]:
    """Means over the fan. `real` is the store's row of `store_levels`, once the day is settled."""
    company, fan, hours = stored.company, stored.fan, stored.company.horizon.period_hours
    if not company.stores:
        return []

    def trade(mw: Floats) -> tuple[float, float | None]:
        mwh = hours * float(fan.probability @ mw.sum(axis=1))
        eur = hours * float(fan.probability @ (mw * fan.day_ahead).sum(axis=1))
        return mwh, eur / mwh if mwh else None

    runs, _ = check_flexible(company, Book(stored.bid, fan.periods, hours), fan)
    return [
        {
            "unit": unit,
            "bought": trade(-run.operation.matched.clip(max=0)),
            "sold": trade(run.operation.matched.clip(0)),
            "first_mwh": run.checker.first_level_mwh,
            "final_mwh": float(fan.probability @ run.followed.level_mwh[:, -1]),
            "water_value": run.checker.table.water_value,
            "real": settled.get(unit),
        }
        for unit, run in runs.items()
        if isinstance(run.checker, StoreChecker) and isinstance(run.followed, FollowedStore)
    ]
