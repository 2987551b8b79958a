"""What stores earn on real day-ahead prices, against perfect foresight over the whole span.

python -m benchmarks.stores [--rows battery hydro] [--home DIR]

MIBEL_SHARED names the folder with data/ and companies/.
"""

import argparse
import json
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.capture import FIRST_DAY, LAST_DAY, import_real_data, mibel
from ingest.portfolio_file import read_portfolio
from models.market.calendar import Horizon
from models.portfolio.company import company_on
from models.portfolio.plant import UnitState
from models.scenarios.fan import Fan
from models.units.storage.midnight import foresight_eur
from sql.store import Store

COMPANIES = Path(os.environ.get("MIBEL_SHARED", "")) / "companies"
# The file, and a change to its text.
ROWS = {
    "battery": ("battery", "", ""),
    "battery-blocks": ("battery", "wear_cost", 'orders = "blocks"\nwear_cost'),
    "four-hours": ("battery", "energy_mwh = 200", "energy_mwh = 400"),
    "hydro": ("hydro", "", ""),
}
_PRICES = """
    SELECT price FROM day_ahead_prices WHERE zone = 'ES' AND day BETWEEN ? AND ? ORDER BY start_utc
"""
_LAST_STATES = """
    SELECT end_states FROM backtest_steps
    SEMI JOIN backtest_links USING (backtest_id, day, start_states)
    WHERE backtest_id = ? AND day = ?
"""


def row_of(home: Path, name: str, options: list[str]) -> str:
    """Both sides count a reservoir's change of level at its water value."""
    company_name, old, new = ROWS[name]
    path = home / f"{name}.toml"
    path.write_text((COMPANIES / f"{company_name}.toml").read_text().replace(old, new))
    span = ("--from", FIRST_DAY, "--to", LAST_DAY)
    reply, cost = mibel(home, "backtest", path, *span, "--brief", *options)
    with Store(home).read() as session:
        prices = session.frame(_PRICES, [FIRST_DAY, LAST_DAY])["price"].to_numpy()
        ends = json.loads(session.value(_LAST_STATES, [reply["backtest_id"], LAST_DAY]))["fan"]
    water_eur = ceiling_eur = 0.0
    for store in company_on(read_portfolio(path), Horizon.of(FIRST_DAY)).stores:
        final_mwh = UnitState(*ends[store.id]).level_mwh or 0
        water_eur += (store.water_value or 0) * (final_mwh - store.level_mwh)
        arrays = {k: np.resize(v, len(prices)) for k, v in vars(store).items() if np.ndim(v)}
        ceiling_eur += foresight_eur(replace(store, **arrays), Fan.certain(prices), 0.25, False)
    cash_eur = reply["realized_profit"]
    figures = " | ".join(f"{eur:,.0f}" for eur in (cash_eur, water_eur, ceiling_eur))
    return f"| {name} | {figures} | {(cash_eur + water_eur) / ceiling_eur:.1%} | {cost} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--home", type=Path, help="keep the results here, and resume from them")
    arguments, for_backtest = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        import_real_data(home := arguments.home or Path(folder))
        print("| row | cash | water | whole-span ceiling | capture | cost |\n" + "|---" * 6 + "|")
        for name in arguments.rows:
            print(row_of(home, name, for_backtest), flush=True)


if __name__ == "__main__":
    main()
