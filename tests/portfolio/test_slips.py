"""The slips that `check` and `bid` warn of."""

from datetime import date

import pytest

from models.portfolio.portfolio import Portfolio
from models.portfolio.slips import likely_slips

DAY = date(2025, 6, 12)
UNIT = {"id": "A", "min_mw": 170, "max_mw": 400, "initial_hours": -5, "startup_cost": 8000}
UNIT |= {"fuel": "gas", "heat_rate": 1.7, "co2_t_per_mwh": 0.37}
GAS = {"fuel": "gas", "from": date(2025, 6, 1), "price": 30}
SOUND = {"name": "p", "fuel_price": [GAS], "co2_price": [{"from": date(2025, 6, 1), "price": 70}]}
SOUND |= {"charges": {"generation_tax": "ES"}}


@pytest.mark.parametrize(
    ("unit", "tables", "said"),
    [
        ({"heat_rate": 0, "no_load_fuel_mw": 50}, {}, "with no heat_rate"),
        ({"fuel": None, "heat_rate": 0}, {}, "No unit burns 'gas'"),
        ({"heat_rate": 0.55}, {}, "MWh of power: 1.82 for that"),
        ({"heat_rate": 55}, {}, "MWh of power: 1.82 for that"),
        ({"heat_rate": 6.5}, {}, "divide GJ/MWh by 3.6"),
        ({"co2_t_per_mwh": 0}, {}, "no CO2 rate for A"),
        ({}, {"co2_price": []}, "no CO2 price"),
        ({"startup_cost": 8.000}, {}, "write 8000"),
        ({"startup_cost": [22.500, 30000]}, {}, "write 22500"),
        ({}, {"fuel_price": [GAS | {"from": date(2025, 3, 12)}]}, "92 days ago"),
        ({}, {"charges": {}}, 'generation_tax = "ES"'),
        ({}, {"zone": "PT"}, "the zone is PT"),
    ],
)
def test_each_slip_gets_one_warning(unit, tables, said):
    (slip,) = likely_slips(Portfolio(thermal=[UNIT | unit], **SOUND | tables), DAY)
    assert said in slip


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"charges": {"generation_tax": 0}},
        {"charges": {}, "zone": "PT"},
        {"fuel_price": [GAS | {"from": date(2020, 1, 1), "index": "mibgas"}]},
        {"fuel_price": [GAS | {"from": date(2020, 1, 1)}, GAS]},
    ],
)
def test_a_sound_file_gets_none(tables):
    assert likely_slips(Portfolio(thermal=[UNIT], **SOUND | tables), DAY) == []
