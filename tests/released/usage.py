"""A day at a small desk on made-up data, by the commands alone, so that any version can run it.

Every day costs 20 EUR/MWh until 08:00 and 100 after. A unit makes 100 MW at 60, so it earns
16 h x 100 MW x 40 = 64,000 EUR, less 1,000 for its start.
"""

import csv
import io
import json
from contextlib import redirect_stderr, redirect_stdout
from datetime import date, timedelta
from pathlib import Path

import openpyxl

from orchestration.cli import main

FIRST_DAY, SECOND_DAY = date(2025, 6, 12), date(2025, 6, 13)
PRICES = [20] * 8 + [100] * 16
_SETTINGS = '[scenarios]\nmethod = "historical"\n[strategy]\nlook_ahead = false\n'
_UNIT = (
    '[[thermal]]\nid = "{}"\nmin_mw = 50\nmax_mw = 100\nlinear_cost = 60\nstartup_cost = 1000\n'
    "initial_hours = -5\n"
)
PORTFOLIOS = {
    "curves": _UNIT.format("U")
    + "reserve_mw = 10\n[markets]\nreserve = true\nintraday = true\n"
    + '[[future]]\nid = "June"\nmw = 5\nprice = 70\ncontract = "FTB M Jun-25"\n',
    "orders": _UNIT.format("B")
    + 'orders = "blocks"\n'
    + _UNIT.format("C")
    + 'orders = "complex"\n',
    "short": _UNIT.format("U") + '[[bilateral]]\nid = "big"\nmw = 150\nprice = 70\n',
}


def write_inputs(folder):
    for name, tables in PORTFOLIOS.items():
        (folder / f"{name}.toml").write_text(f'name = "{name}"\n{_SETTINGS}{tables}')
    rows = [f"1,1,{period},{price}" for period, price in enumerate(PRICES, start=1)]
    (folder / "fan.csv").write_text("\n".join(["scenario,probability,period,day_ahead", *rows]))
    # The gap is for the view missing_days.
    history = [FIRST_DAY - timedelta(days=n) for n in range(13) if n != 10]
    _write_feeds(folder / f"feeds-{FIRST_DAY}", history)
    _write_feeds(folder / f"feeds-{SECOND_DAY}", [SECOND_DAY])


def _write_feeds(folder, days):
    folder.mkdir()
    series = ["start,reserve_down_price"]
    futures = ["trade_date,contract,settlement_price"]
    for day in days:
        series += [f"{day}T{hour:02d}:00+02:00,80" for hour in range(24)]
        futures += [f"{day},FTB M Jun-25,72.5"] * (day.weekday() < 5)
        quarters = [price + 50 * (-1) ** day.day for price in PRICES for _ in range(4)]
        for kind, session, prices in (("pdbc", "", PRICES), ("pibc", "01", quarters)):
            rows = [f"{day:%Y;%m;%d};{n};{p:.2f};{p:.2f};" for n, p in enumerate(prices, start=1)]
            text = "\n".join([f"MARGINAL{kind.upper()};", *rows, "*", ""])
            (folder / f"marginal{kind}_{day:%Y%m%d}{session}.1").write_text(text)
    (folder / "series.csv").write_text("\n".join(series))
    (folder / "futures.csv").write_text("\n".join(futures))


def mibel(line):
    """The exit status, the JSON and the warnings of one command."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([*(line.split() if isinstance(line, str) else line), "--json"])
    return {"status": status, "json": json.loads(out.getvalue()), "err": err.getvalue()}


def use(day):
    """Run the day in the working folder. Returns each reply, and the layout of each export."""
    lines = {
        "version": "--version",
        "init": f"init new-{day}.toml",
        "check": f"check curves.toml --day {day}",
        "import": f"import feeds-{day}",
        "bid curves": f"bid curves.toml --day {day} --offline",
        "bid orders": f"bid orders.toml --day {day} --offline --out bid-{day}",
        "bid short": f"bid short.toml --day {day} --offline",
        "settle curves": f"settle curves.toml --day {day}",
        "settle orders": f"settle orders.toml --day {day}",
        "replay": f"replay orders --day {day}",
        "report": f"report curves --day {day} --out {day}.html",
        "solve": f"solve orders.toml --fan fan.csv --gap 0.001 --time-limit 60 --out solve-{day}",
        "solve short": "solve short.toml --fan fan.csv",
        "backtest": f"backtest orders.toml --from {day} --to {day} --processes 1",
        "sql": "sql --example profit_by_source",
        "alerts": "alerts test",
        "bad input": "check none.toml",
    }
    replies = {name: mibel(line) for name, line in lines.items()}
    folders = {name: f"{name}-{day}" for name in ("bid", "solve")}
    folders["home"] = f"home/exports/curves/{day}"
    exports = {name: _layout(Path(folder)) for name, folder in folders.items()}
    return {"replies": replies, "exports": exports}


def _layout(folder):
    """The columns of each CSV file and sheet, and the keys of the summary."""
    layout = {
        path.name: next(csv.reader(path.read_text().splitlines())) for path in folder.glob("*.csv")
    }
    for sheet in openpyxl.load_workbook(folder / "offers.xlsx"):
        layout[f"sheet {sheet.title}"] = [cell.value for cell in sheet[1]]
    return layout | {"summary.json": list(json.loads((folder / "summary.json").read_text()))}
