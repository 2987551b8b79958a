"""The matched programme and the meters, from their files to the profit and the next day."""

import gzip
import zipfile
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from ingest.actuals_file import parse_actuals
from ingest.omie.prices import price_file_text
from ingest.portfolio_file import parse_portfolio
from models.errors import InputError
from orchestration.daily.later_markets.later import later_offers_for
from orchestration.daily.settle import settle_day
from orchestration.watch.results import settlements_due
from tests.desk.desk import DAY, EVE, NEXT_DAY, PORTFOLIO, PRICES, mibel, pdbc_file

pytestmark = pytest.mark.usefixtures("store_kept_open")

CODE = 'omie_code = "ABC1"'
BASIS = "SELECT basis, realized_profit, programme_cost, meter_cost FROM profit_bases"
FARMS = "".join(
    f'\n[[wind]]\nid = "{farm}"\ncapacity_mw = {mw}\nomie_code = "WIND"'
    for farm, mw in (("W1", 30), ("W2", 10))
)


def table(column, mw_by_hour):
    rows = [f"U,{DAY}T{hour:02d}:00+02:00,{mw}" for hour, mw in mw_by_hour.items()]
    Path("real.csv").write_text("\n".join([f"unit,start,{column}", *rows, ""]))
    return "real.csv"


def load(path):
    reply = mibel("import", path, "--portfolio", "small", "--json")
    assert reply.status == 0, reply.err
    return reply.json


def parsed(text, name="real.csv"):
    portfolio = PORTFOLIO.format(name="small", unit="U", strategy="", more=CODE + FARMS)
    return parse_actuals(text.encode(), name, parse_portfolio(portfolio, "small"), None).rows


@pytest.mark.parametrize("orders", ["blocks", "complex"])
def test_a_rejected_order_earns_nothing_and_leaves_the_unit_off(desk, at, orders):
    task = desk.bid(desk.portfolio(CODE, strategy=f'orders = "{orders}"'))
    desk.publish_prices(DAY)
    settle_day(task)
    assert desk.rows(BASIS) == [("simulation", 63_000, 0, 0)]
    assert [load(pdbc_file({}))["loaded"] for _ in range(2)] == [1, 0]
    assert len(settlements_due(desk.home, [task.source], at(DAY, "09:00"), {})) == 1
    assert desk.bid(task.source.path, NEXT_DAY).standing().company.states["U"].mode == 0
    assert not settle_day(task)[1].accepted["accepted"].any()
    assert desk.rows(BASIS) == [("matched programme", 0, 63_000, 0)]
    assert desk.rows("SELECT count(*), sum(simulated_mw) FROM differences") == [(16, 1600)]
    assert desk.rows("SELECT used_for FROM lineage WHERE raw_file LIKE 'pdbc%'") == [
        ("settlement",)
    ]
    load(pdbc_file(dict.fromkeys(range(9, 25), 100), version=3))
    assert load(pdbc_file({}, version=2))["loaded"] == 0
    assert settle_day(task)[1].realized_profit_eur == 63_000


def test_a_short_match_and_a_trip_each_have_their_cost(desk):
    task = desk.bid(desk.portfolio(strategy="imbalance_penalty = 10"))
    desk.publish_prices(DAY)
    load(table("matched_mw", {12: 60}))
    load(table("metered_mw", {22: 100, 23: 0}))
    settled = settle_day(task)[1]
    # 40 MW less at a margin of 40; then 100 MW bought back at 110, which saves fuel at 60.
    basis = "matched programme (in part) and meters (in part)"
    assert desk.rows(BASIS) == [(basis, 56_400, 1600, 5000)]
    assert (settled.imbalance_mwh, settled.end_states["U"].mode) == (100, 0)


def test_later_offers_are_made_again_on_the_programme_until_their_gate(desk, at):
    more = f"{CODE}\nintraday_limit_mw = 50\n[markets]\nintraday = true"
    for day, prices in ((EVE - timedelta(days=n), np.repeat(PRICES, 4)) for n in (1, 2)):
        path = Path(f"marginalpibc_{day:%Y%m%d}01.1")
        path.write_text(price_file_text(day, prices, intraday=True))
        desk.load(path)
    task = desk.bid(desk.portfolio(more))
    desk.publish_prices(DAY)

    def later_id(time):
        at(EVE, time)
        return later_offers_for(task, task.standing(), np.array(PRICES)).later_id

    assert later_id("13:30") == 1
    load(table("matched_mw", {12: 60}))
    assert (later_id("14:00"), later_id("14:10")) == (2, 2)
    assert desk.rows("SELECT sum(mw) FROM intraday_offers WHERE side = 'sell' AND period = 49") == [
        (40,)
    ]
    load(table("matched_mw", {12: 70}))
    assert later_id("15:00") == 2


def test_a_pdbc_adds_a_unit_s_offers_and_shares_a_code_by_capacity():
    rows = ["2025;10;26;100;ABC1;60.5;0;1;7;", "2025;10;26;100;ABC1;20;0;1;8;"]
    text = "\r\n".join(["PDBC;", *rows, "2025;10;26;1;WIND;20;0;1;9;", "*"])
    found = parsed(text).filter(mw=0.0).height, parsed(text).sort("mw").tail(3)
    assert found[0] == 297
    assert [(u, mw, f"{at:%d %H:%M}") for u, _, mw, at, _ in found[1].rows()] == [
        ("W2", 5, "25 22:00"),
        ("W1", 15, "25 22:00"),
        ("U", 80.5, "26 22:45"),
    ]


@pytest.mark.parametrize("mark", [",", "\t", "; ", '";"'])
def test_a_pdbc_is_read_as_a_spreadsheet_saves_it(mark):
    rows = [["PDBC", ""], ["2025", "06", "12", "9", "ABC1", "60.5", "0", "1", "7"], ["*", ""]]
    quote = '"' * ('"' in mark)
    text = "".join(f"{quote}{mark.join(row)}{quote}\r\n" for row in rows)
    assert parsed(text).filter(unit="U")["mw"].sum() == 4 * 60.5


def test_a_month_s_zip_is_imported_from_a_folder_that_excel_has_open(desk):
    desk.bid(desk.portfolio('omie_code = "ABC1"'))
    Path("real").mkdir()
    Path("real/~$meters.xlsx").write_text("a lock file")
    with zipfile.ZipFile("real/pdbc_202506.zip", "w") as month:
        month.write(file := pdbc_file({9: 70}, version=2))
    assert mibel("import", "real", "--portfolio", "small", "--json").json["refused"] == []
    ((*stored, content),) = desk.rows(
        "SELECT name, version, content FROM raw_files WHERE feed = 'actuals'"
    )
    assert (stored, gzip.decompress(content)) == ([file.name, 2], file.read_bytes())


def test_a_meter_in_mwh_by_quarter_hour_is_read_under_its_code():
    text = "unit;start;metered (MWh)\nABC1;21/03/2026 10:00;12,5\nABC1;21/03/2026 10:15;20\n"
    assert parsed(text)["mw"].to_list() == [50, 80]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("PDBC;\n2025;6;12;1;ABC1;5;0;1;7;\n2025;6;12;2;AB", "cut off"),
        ("PDBC;\n2025;6;12;25;ABC1;5;0;1;7;\n*", "row 2: this is no period"),
        ("unit,start,metered_mw\nV,2025-06-12T10:00+02:00,5\n", "row 2: unit 'V' is no unit"),
        ("unit,start,metered_mw\nU,2025-06-12T10:00+02:00,5000\n", "makes 0 to 100 MW"),
        ("unit,start,matched_mw\nU,2025-06-12T10:00+02:00,-50\n", "the sign"),
        ("start,wind_mw\n2025-06-12T10:00+02:00,5\n", "without --portfolio"),
    ],
)
def test_a_bad_file_is_refused_by_place(text, said):
    with pytest.raises(InputError, match=said):
        parsed(text)
