"""An impossible store is an error that names the key."""

import pytest

from ingest.portfolio_file import parse_portfolio
from models.errors import InputError

KEYS = {"id": '"B"', "charge_mw": 10, "discharge_mw": 10, "energy_mwh": 20, "initial_mwh": 0}
STATE = '[[state]]\nunit = "B"\nday = 2026-02-03\n'
LINK = '[[connection]]\nid = "C"\nexport_mw = 5\nimport_mw = 0\n'


@pytest.mark.parametrize(
    ("keys", "tables", "said"),
    [
        ({"charge_efficiency": 94}, "", "charge_efficiency.*0.94 for 94 %"),
        ({"discharge_efficiency": 0}, "", "discharge_efficiency"),
        ({"initial_mwh": 21}, "", "initial_mwh is 21.*0 to 20"),
        ({"min_mwh": 5}, "", "initial_mwh is 0.*5 to 20"),
        ({"min_mwh": 20, "initial_mwh": 20}, "", "min_mwh is 20"),
        ({"min_charge_mw": 11}, "", "min_charge_mw is 11"),
        ({"min_charge_mw": 9.95, "charge_mw": 9.95}, "", "tenths of a MW"),
        ({"inflow_mw": -1}, "", "inflow_mw"),
        ({"water_value": 50, "orders": '"blocks"'}, "", "cannot go with"),
        ({}, STATE + "mwh = 30", "mwh is 30"),
        ({}, STATE + "hours = 3", "level as mwh"),
        ({}, LINK + 'units = ["X"]', "'X' is no farm or store"),
        ({}, LINK + 'units = ["B", "B"]', "'B' is listed 2 times"),
    ],
)
def test_it_names_the_key(keys, tables, said):
    lines = "".join(f"{key} = {value}\n" for key, value in (KEYS | keys).items())
    with pytest.raises(InputError, match=said):
        parse_portfolio(f"[[storage]]\n{lines}{tables}", "stores.toml")
