"""What each farm expects to produce, and below what price it stops."""

from typing import Any

from models.settlement.units import farm_checkers
from orchestration.daily.stored import StoredBid


def farm_rows(stored: StoredBid) -> list[dict[str, Any]]:
    """`stop_price` is None for a farm that cannot be curtailed."""
    fan, hours, rows = stored.fan, stored.company.horizon.period_hours, []
    for farm in farm_checkers(stored.company):
        mwh = hours * farm.available_mw(fan.farm_share(farm)).sum(axis=1)
        rows.append(
            {
                "unit": farm.id,
                "kind": farm.kind,
                "expected_mwh": float(fan.probability @ mwh),
                "least_mwh": float(mwh.min()),
                "most_mwh": float(mwh.max()),
                "ppa_percent": 100 * sum(ppa.share for ppa in farm.ppas),
                "stop_price": farm.break_even_price() if farm.curtailable else None,
            }
        )
    return rows
