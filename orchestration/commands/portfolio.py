"""`mibel init` and `mibel check`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from models.errors import InputError, NoResultError
from orchestration.commands.shared import output, results
from orchestration.commands.shared.arguments import PortfolioFile, day_option

if TYPE_CHECKING:
    from models.portfolio.company import Company
    from models.portfolio.portfolio import Portfolio
    from models.scenarios.past.indices import IndexPrice

_DEFAULT_FILE = "portfolio.toml"


def init(
    path: Annotated[Path, typer.Argument(metavar="[FILE]", help="Where to write.")] = Path(
        _DEFAULT_FILE
    ),
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="Copy an example, such as merchant-gas.")
    ] = None,
) -> None:
    """Write a commented portfolio file, and the home's settings if it has none."""
    from orchestration.home import current_home
    from orchestration.templates import example_text, template_text

    home, path = current_home(), path / _DEFAULT_FILE if path.is_dir() else path
    if path.exists():
        raise InputError(f"{path} exists, and is left as it is. Give another name.")
    text = example_text(example) if example else template_text("portfolio.toml")
    for file, content in ((path, text), (home.settings_file, template_text("settings.toml"))):
        if not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(content, encoding="utf-8")
    output.emit(
        {"portfolio": path, "settings": home.settings_file},
        f"Wrote {path}. Put your units and contracts in it, then run `mibel check {path}`.",
        f"The timetable and the alert channels are in {home.settings_file}.",
    )


def check(
    portfolio: PortfolioFile,
    day: Annotated[
        date | None, day_option("--day", "The delivery day; tomorrow by default.")
    ] = None,
) -> None:
    """Validate a portfolio file, and show what it comes to on one day."""
    from ingest.portfolio_file import read_portfolio
    from models.portfolio.company import company_on
    from models.portfolio.slips import likely_slips
    from models.scenarios.past.indices import by_index, indices_followed
    from orchestration import clock
    from orchestration.commands.shared.sending import show_costs
    from orchestration.export.unit_codes import about_missing_codes
    from orchestration.home import current_home
    from orchestration.price_limits import about_limits, horizon_under
    from orchestration.settings import read_price_limits

    described, day = read_portfolio(portfolio), day or clock.tomorrow()
    horizon = horizon_under(read_price_limits(current_home()), day)
    index_prices, index_doubts = _index_prices(described, day)
    unpriced = dict.fromkeys(indices_followed(described, day), 0.0)
    try:
        company = company_on(described, horizon, None, unpriced | by_index(index_prices))
    except InputError as error:
        raise InputError(f"{portfolio}: {error}") from None
    columns, units = ("unit", "orders", "rated_mw", "least_available_mw"), _units(company)
    contracts_mw = company.bilateral_mw + sum(future.mw for future in company.futures)
    peak_mw = float(contracts_mw.max())
    output.emit(
        {"portfolio": described.name, "day": day, "valid": True, "peak_contracts_mw": peak_mw}
        | {"units": [dict(zip(columns, unit, strict=True)) for unit in units]},
        f"{portfolio} is valid. On {day}, {described.name!r} has these units, which must cover "
        f"contracts for up to {peak_mw:,.1f} MW.",
        output.table(columns, units),
        *_other_contracts(company),
        *about_limits(horizon),
    )
    show_costs(company, index_prices)
    warnings = index_doubts + _doubts(company, contracts_mw.tolist())
    warnings += likely_slips(described, day) + about_missing_codes(described)
    output.emit({"warnings": warnings})
    results.warn_all(warnings)


def _index_prices(portfolio: "Portfolio", day: date) -> tuple[list["IndexPrice"], list[str]]:
    """The prices that a bid would use now, and any doubts. A file is valid without them."""
    from models.scenarios.past.history import History
    from models.scenarios.past.indices import indices_followed, prices_at_gate
    from orchestration.home import current_home
    from sql.feeds import load_indices

    if not indices_followed(portfolio, day):
        return [], []
    store = current_home().store
    try:
        history = load_indices(store) if store.path.exists() else History()
        prices = prices_at_gate(portfolio, day, history)
    except NoResultError as error:
        return [], [str(error)]
    return prices, [stale for price in prices if (stale := price.staleness(day))]


def _other_contracts(company: "Company") -> list[str]:
    """Those that oblige no unit, with the day's energy."""
    hours = company.horizon.period_hours
    bought = [
        f"{each.id!r} is bought in the auction: {hours * each.mw.sum():,.1f} MWh, below "
        f"{each.max_price:g} EUR/MWh."
        for each in company.bought
    ]
    return bought + [
        f"{each.id!r} is settled in cash: {hours * each.mw.sum():,.1f} MWh."
        for each in company.hedges
    ]


def _units(company: "Company") -> list[tuple[str, str, float, float]]:
    plants = [
        (p.id, p.orders, max(m.rated_mw for m in p.modes), max(m.max_mw.min() for m in p.modes))
        for p in company.plants
    ]
    farms = [(farm.id, "curves", farm.rated_mw, farm.capacity_mw.min()) for farm in company.farms]
    flexible = [
        (u.id, "blocks" if u.offers_blocks else "curves", u.rated_mw, u.capacity_mw.min())
        for u in company.flexible
    ]
    rows = plants + farms + flexible
    return [(unit, kind, float(rated), float(least)) for unit, kind, rated, least in rows]


def _doubts(company: "Company", contracts_mw: list[float]) -> list[str]:
    """What is valid as a file, yet would stop the day's bid."""
    from orchestration.daily.partial import remedy_for

    doubts, generic = [], company.portfolio.generic_unit
    if company.portfolio.strategy.foresight:
        doubts.append("With foresight = true, only `mibel solve` takes this file.")
    bought_mw = generic.vpp_mw + generic.purchase_limit_mw if generic else 0.0
    for period, needed_mw in enumerate(contracts_mw):
        most_mw = bought_mw + sum(max(m.max_mw[period] for m in p.modes) for p in company.plants)
        if needed_mw > most_mw + 1e-6:
            shortfall = f"contracts need {needed_mw:,.1f} MW and at most {most_mw:,.1f} can run"
            cause = f"The day is infeasible: in period {period + 1}, {shortfall}."
            return [*doubts, f"{cause} {remedy_for(company)}"]
    return doubts
