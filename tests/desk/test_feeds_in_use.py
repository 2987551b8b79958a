"""Gas, CO2, a farm's own output and a zone's prices, from the import to the profit."""

from datetime import date, timedelta
from pathlib import Path

import pytest

from models.errors import InputError, NoResultError
from models.market.calendar import days_between
from orchestration.backtest.day import offers_sha256
from orchestration.daily.replay import replay_bid
from orchestration.daily.settle import settle_day
from orchestration.feeds.importing import import_paths
from orchestration.home import Home
from orchestration.watch.morning import rebid_due
from orchestration.watch.results import settlements_due
from sql.feeds import load_history
from tests.desk.desk import DAY, EVE, PORTFOLIO, Desk, mibel
from tests.ingest import files
from tests.ingest.servers import fake_publishers

pytestmark = pytest.mark.usefixtures("store_kept_open")

FAULTS = Path(__file__).parents[1] / "ingest" / "faults"
# At 20 EUR/MWh of gas and 40 EUR/t, the unit costs the desk's usual 2 x 20 + 0.5 x 40 = 60.
FOLLOWING = """fuel = "gas"
heat_rate = 2
co2_t_per_mwh = 0.5
[[fuel_price]]
fuel = "gas"
from = 2025-01-01
index = "mibgas"
[[co2_price]]
from = 2025-01-01
index = "eua"
"""
AT_THE_GATE = "2025-06-10,99,40\n2025-06-11,20,99\n"
SHORT_HISTORY = {"day_ahead": 0, "intraday": 0, "series": 0, "futures": 0, "gas": 2, "co2": 2}
THE_DAYS_OWN = "2025-06-12,25,44\n"


@pytest.fixture
def follower(desk, at):
    at(EVE, "11:00")
    path = desk.folder / "small.toml"
    text = PORTFOLIO.format(name="small", unit="U", strategy="", more=FOLLOWING)
    path.write_text(text.replace("linear_cost = 60", ""))
    return path


def load_fuel(desk, rows, name="fuel.csv"):
    (desk.folder / name).write_text("date,gas,eua\n" + rows)
    desk.load(desk.folder / name)


def test_a_bid_has_the_gates_prices_and_its_settlement_the_days_own(desk, follower, at):
    load_fuel(desk, AT_THE_GATE)
    task = desk.bid(follower)
    desk.publish_prices(DAY)
    early = settle_day(task)[1]
    assert desk.rows("SELECT round(expected_profit) FROM solves") == [(63_000,)]
    assert early.provisional
    assert "No mibgas price of 2025-06-12 is stored" in early.flags[0]
    now = at(DAY, "21:00")
    load_fuel(desk, THE_DAYS_OWN, "own.csv")
    assert len(settlements_due(desk.home, [task.source], now, {})) == 1
    settled = settle_day(task)[1]
    # 16 h x 100 MW x (100 - 2 x 25 - 0.5 x 44) - 1,000
    assert (settled.realized_profit_eur, settled.provisional) == (pytest.approx(43_800), False)
    assert desk.rows(
        "SELECT DISTINCT used_for, raw_file FROM lineage WHERE raw_file LIKE '%.csv' ORDER BY ALL"
    ) == [("eua", "fuel.csv"), ("mibgas", "fuel.csv"), ("settlement", "own.csv")]
    assert desk.rows("FROM alerts") == []


def test_no_price_from_after_the_gate_enters_a_bid_or_its_replay(desk, follower, at):
    load_fuel(desk, AT_THE_GATE)
    first = desk.bid(follower).standing()
    at(EVE, "12:01")
    load_fuel(desk, "2025-06-10,5,5\n2025-06-11,5,5\n2025-06-12,5,5\n", "later.csv")
    task = desk.bid(follower)
    used = "SELECT index_name, price, count(*) FROM solve_index_prices GROUP BY ALL ORDER BY ALL"
    assert desk.rows(used) == [("eua", 40, 2), ("mibgas", 20, 2)]
    (desk.folder / "mistake.csv").write_text("date,gas\n2025-06-11,45\n")
    import_paths(desk.home.store, [desk.folder / "mistake.csv"], backdated=True)
    replay = replay_bid(desk.home.store, task.standing())
    assert offers_sha256(replay.result.bid) == offers_sha256(first.bid)


def test_a_stale_price_alerts_and_a_newer_one_has_the_day_bid_again(desk, follower, at):
    with pytest.raises(NoResultError, match="mibel fetch --feed gas"):
        desk.bid(follower)
    checked = mibel("check", follower)
    assert (checked.status, "no price of it is stored" in checked.err) == (0, True)
    load_fuel(desk, "2025-06-06,20,40\n")
    source = desk.bid(follower).source
    assert desk.rows("SELECT kind, cause FROM alerts") == [
        (
            "missing_feed",
            "The mibgas price is stale: the last one is 20, of 2025-06-06, 6 days before delivery.",
        )
    ]
    assert rebid_due(desk.home, source, at(EVE, "11:20")) is None
    load_fuel(desk, AT_THE_GATE, "newer.csv")
    assert rebid_due(desk.home, source, at(EVE, "11:21")).reason == "a gas or CO2 price came late"
    assert "on the eua price of 2025-06-10." in mibel("check", follower).out


def test_a_backtest_follows_the_index_and_solve_refuses_it(desk, follower):
    desk.publish_prices(DAY)
    walk = ("backtest", follower, "--from", DAY, "--to", DAY, "--processes", 1)
    assert "follows the index mibgas" in mibel(*walk).err
    load_fuel(desk, AT_THE_GATE + THE_DAYS_OWN)
    assert mibel(*walk).status == 0
    profits = "SELECT round(expected_profit), round(realized_profit) FROM backtest_days"
    assert desk.rows(profits) == [(63_000, 43_800)]
    fan = desk.folder / "fan.csv"
    fan.write_text(files.as_text([files.FAN[0][:4], *([1, 1, n, 50] for n in range(1, 25))]))
    refused = mibel("solve", follower, "--fan", fan, "--day", DAY)
    assert (refused.status, "write a fixed price" in refused.err) == (2, True)


def test_a_first_bid_fetches_the_prices_that_its_portfolio_follows(desk, follower, monkeypatch):
    monkeypatch.setattr("orchestration.feeds.fetching.HISTORY_DAYS", SHORT_HISTORY)
    with fake_publishers(monkeypatch) as fake:
        fake.yearly["mibgas", 2025] = (
            b"Trading day;Product;First Day Delivery;MIBGAS Daily Price [EUR/MWh]\n"
            b"10/06/2025;GDAES_D+1;11/06/2025;20\n"
        )
        fake.yearly["sendeco2", 2025] = b"Fecha;EUA;CER\n10-06-2025;40;0\n"
        mibel("fetch", "--from", EVE, "--to", EVE)
        assert fake.asked("/mibgas") + fake.asked("/sendeco2") == []
        assert mibel("bid", follower, "--json").json["expected_profit"] == pytest.approx(63_000)


@pytest.fixture
def farm(tmp_path, at):
    """It sold 30 MW all day on national wind."""
    desk = Desk(Home.at(tmp_path / "farm"), tmp_path)
    at("2026-03-09", "11:00")
    desk.load(FAULTS / "farm-prices.zip", FAULTS / "farm-national.csv")
    task = desk.bid(FAULTS / "farm.toml", date(2026, 3, 10))
    at("2026-03-12", "11:00")
    return task


@pytest.mark.parametrize("name", ["farm-control.csv", "farm-name-a.csv", "farm-unit-a.csv"])
def test_a_farm_is_settled_on_its_own_output(farm, name):
    import_paths(farm.store, [FAULTS / name])
    assert settle_day(farm)[1].realized_profit_eur == pytest.approx(-2_400)


def test_output_that_is_missing_clipped_or_far_too_high_is_named(farm, tmp_path):
    def flags_after(old, new):
        path = tmp_path / "meter.csv"
        path.write_text((FAULTS / "farm-control.csv").read_text().replace(old, new))
        import_paths(farm.store, [path], backdated=True)
        return settle_day(farm)[1].flags

    assert not any("national" in flag for flag in settle_day(farm)[1].flags)
    import_paths(farm.store, [FAULTS / "farm-name-b.csv"], farm="La Loma")
    assert settle_day(farm)[1].flags[0] == (
        "Loma has no output of its own on 2026-03-10, so national wind stands in. Output is stored "
        "for 'La Loma', which is no farm of this portfolio."
    )
    assert "Loma has no output of its own" in flags_after("2026-03-10", "2025-01-10")[0]
    assert settle_day(farm)[1].provisional
    assert "Loma is clipped to 0 to 50 MW in 1 of 24" in flags_after("05:00,10.0", "05:00,55")[0]
    with pytest.raises(InputError, match=r"Loma is far above its 50 MW .* first 9999 MW"):
        flags_after("05:00,10.0", "05:00,9999")
    next_day = Desk(farm.home, tmp_path).bid(FAULTS / "farm.toml", date(2026, 3, 12)).standing()
    assert any("far above its 50 MW" in note for note in next_day.row["notes"])


def test_portugal_gets_its_own_imbalance_prices_and_is_told_of_any_other(desk, tmp_path, at):
    def settled_after(content, **options):
        (tmp_path / "prices").write_bytes(files.as_bytes(content))
        import_paths(desk.home.store, [tmp_path / "prices"], backdated=True, **options)
        settled = settle_day(task)[1]
        return settled.lines.filter(source="imbalance")["profit_eur"][0], " ".join(settled.flags)

    def deficits(price):
        rows = ([f"{DAY}T{hour:02}:00", price] for hour in range(24))
        return files.as_text([["start", "deficit_price"], *rows])

    path = tmp_path / "pt.toml"
    path.write_text('zone = "PT"\n[[wind]]\nid = "Serra"\ncapacity_mw = 50\n')
    at(EVE, "11:00")
    desk.publish_series([DAY - timedelta(days=n) for n in (2, 3)], **{"wind_mw:Serra": 30})
    task = desk.bid(path)
    desk.publish_prices(DAY)
    desk.publish_series([DAY], **{"wind_mw:Serra": 20})
    # It lacks 10 MW for 24 hours.
    assert (
        "no imbalance price"
        in settled_after(files.esios_reply(687, files.stamped(DAY, [500] * 96, 15)))[1]
    )
    assert "no imbalance price" in settled_after(deficits(400), zone="ES")[1]
    cost, flags = settled_after(deficits(300))
    assert (cost, "states no zone, and may be Spain's" in flags) == (-72_000, True)
    assert settled_after(deficits(200), zone="PT") == (-48_000, "")
    assert "deficit_price:PT" not in load_history(desk.home.store, "ES").series["series"]


def test_a_real_gas_fleet_bids_and_settles_a_real_month_on_the_feeds(shared, tmp_path, at):
    desk, data = Desk(Home.at(tmp_path / "real"), tmp_path), shared / "data"
    desk.load(data / "fuel", *sorted(data.glob("omie/day_ahead/marginalpdbc_20250[56]*")))
    desk.load(data / "series" / "wind_and_imbalance.csv")
    text = (shared / "companies" / "real-gas.toml").read_text().partition("[charges]")[0]
    path = tmp_path / "real-gas.toml"
    path.write_text(text + '[scenarios]\nmethod = "historical"\ncount = 5\n')
    for day in days_between(date(2025, 6, 1), date(2025, 6, 30)):
        at(day - timedelta(days=1), "11:00")
        assert not settle_day(desk.bid(path, day))[1].provisional
    assert desk.rows(
        """
        SELECT index_name, count(*), min(s.day - price_day), bool_and(r.known_at <= gate(s.day))
        FROM solve_index_prices AS p JOIN solves AS s USING (solve_id)
        JOIN (FROM gas_rows UNION ALL FROM co2_rows) AS r
            ON (r.raw_file_id, r.day, r.price) = (p.raw_file_id, p.price_day, p.price)
        GROUP BY ALL ORDER BY ALL
        """
    ) == [("eua", 30, 2, True), ("mibgas", 30, 1, True)]
