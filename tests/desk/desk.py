"""A desk small enough to work out by hand.

Every made-up day costs 20 EUR/MWh until 08:00 and 100 after. The unit makes 100 MW at 60, so a
day on which it starts at 08:00 earns 16 h x 100 MW x 40 - 1,000 = 63,000 EUR.
"""

import csv
import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from ingest.omie.prices import price_file_text
from orchestration.cli import main
from orchestration.daily.bid import make_offers
from orchestration.daily.export import export_day
from orchestration.daily.task import Task
from orchestration.feeds.importing import import_paths
from orchestration.home import Home
from orchestration.portfolios import Source

DAY = date(2025, 6, 12)
EVE, NEXT_DAY = DAY - timedelta(days=1), DAY + timedelta(days=1)
PRICES = [20.0] * 8 + [100.0] * 16
HOSTILE = "=1+1<script>'; --"
PORTFOLIO = """
name = "{name}"
[scenarios]
method = "historical"
[strategy]
look_ahead = false
{strategy}
[[thermal]]
id = "{unit}"
min_mw = 50
max_mw = 100
linear_cost = 60
startup_cost = 1000
initial_hours = -5
{more}
"""
TOO_MUCH = '[[bilateral]]\nid = "big"\nmw = 150\nprice = 70'
OUTAGE = f'[[outage]]\nunit = "U"\nfrom = {DAY}\nto = {DAY}\nmax_mw = 80'


@dataclass
class Reply:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def mibel(*words):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([str(word) for word in words])
    return Reply(status, out.getvalue(), err.getvalue())


def read_csv(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def price_file(folder, day, prices=PRICES, version=1):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"marginalpdbc_{day:%Y%m%d}.{version}"
    path.write_text(price_file_text(day, prices))
    return path


def pdbc_file(mw_by_period, version=1):
    """OMIE's matched programme of DAY, for the code ABC1 and another company's unit."""
    rows = [f"{DAY:%Y;%m;%d};{period};ABC1;{mw};0;1;7;" for period, mw in mw_by_period.items()]
    path = Path(f"pdbc_{DAY:%Y%m%d}.{version}")
    path.write_text("\n".join(["PDBC;", *rows, f"{DAY:%Y;%m;%d};1;OTHER;5;0;1;8;", "*", ""]))
    return path


@dataclass
class Desk:
    home: Home
    folder: Path

    def portfolio(self, more="", name="small", unit="U", strategy="", folder=None):
        path = (folder or self.folder) / f"{name if name.isalpha() else 'other'}.toml"
        path.parent.mkdir(exist_ok=True)
        path.write_text(PORTFOLIO.format(name=name, unit=unit, more=more, strategy=strategy))
        return path

    def load(self, *paths):
        assert not import_paths(self.home.store, paths).refused

    def publish_prices(self, day, prices=PRICES, version=1):
        self.load(price_file(self.folder / "files", day, prices, version))

    def publish_session(self, number, price=None, day=DAY):
        """At the day-ahead prices, or at one price all day. "cancelled" gives no rows."""
        prices = [] if price == "cancelled" else [price or p for p in PRICES for _ in range(4)]
        path = self.folder / f"marginalpibc_{day:%Y%m%d}0{number}.1"
        path.write_text(price_file_text(day, prices, None, True, 49 if number == 3 else 1))
        self.load(path)

    def publish_series(self, days, **values):
        starts = [f"{day}T{hour:02d}:00+02:00" for day in days for hour in range(24)]
        rows = [",".join([start, *map(str, values.values())]) for start in starts]
        path = self.folder / "series.csv"
        path.write_text("\n".join([",".join(["start", *values]), *rows]))
        self.load(path)

    def task(self, path, day=DAY):
        return Task(self.home, Source.of(path), day)

    def bid(self, path, day=DAY):
        """The steps of a bid, without the seconds that Dagster adds."""
        task = self.task(path, day)
        make_offers(task)
        export_day(task)
        return task

    def rows(self, query):
        with self.home.store.read() as session:
            return session.connection.execute(query).fetchall()
