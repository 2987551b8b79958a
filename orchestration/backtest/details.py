"""What a backtest keeps of a day beside its totals."""

from collections.abc import Sequence

from models.settlement.result import Settlement
from models.units.storage.store import Store
from sql.store import Row


def water_values_eur(stores: Sequence[Store], settled: Settlement) -> dict[str, float]:
    """For each store with a `water_value`, what the day's change of level is worth."""
    return {
        store.id: store.water_value * (level_mwh - store.level_mwh)
        for store in stores
        if store.water_value and (level_mwh := settled.end_states[store.id].level_mwh) is not None
    }


def profit_lines(settled: Settlement, water_eur: dict[str, float]) -> list[Row]:
    """By unit and source. The source `water` is not cash."""
    water = [{"unit": u, "source": "water", "profit_eur": eur} for u, eur in water_eur.items()]
    return [line for line in (*settled.lines.to_dicts(), *water) if line["profit_eur"]]
