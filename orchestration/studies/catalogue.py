"""The studies by name, and their inputs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from difflib import get_close_matches
from pathlib import Path

from ingest.portfolio_file import parse_portfolio, read_portfolio
from models.errors import InputError, NoResultError
from models.market.calendar import Horizon
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from models.scenarios.generate import history_days_needed, make_fan
from orchestration.studies import (
    cifuentes_2012,
    corchero_2008,
    corchero_2010,
    heredia_2010,
    laia_2016,
)
from orchestration.studies.lab import Experiment, Lab
from orchestration.templates import example_text
from sql.feeds import is_simulated, load_history
from sql.store import Store

Part = Callable[[Lab], Sequence[Experiment]]
_MOST_PAST_DAYS = 261


@dataclass(frozen=True)
class Study:
    """`needs` are the tables that a portfolio must have. A larger fan is reduced to `scenarios`."""

    title: str
    example: str
    needs: tuple[str, ...]
    scenarios: int
    gap: float
    parts: tuple[Part, ...]

    def chosen_parts(self, names: Sequence[str]) -> list[Part]:
        known = {part.__name__.replace("_", "-"): part for part in self.parts}
        for name in (name for name in names if name not in known):
            raise InputError(f"--only {name}: choose among {', '.join(known)}.")
        return [part for name, part in known.items() if name in names or not names]

    def portfolio(self, path: Path | None) -> Portfolio:
        if path is None:
            return parse_portfolio(example_text(self.example), self.example)
        portfolio = read_portfolio(path)
        for table in self.needs:
            if table not in portfolio.model_fields_set or not getattr(portfolio, table):
                raise InputError(
                    f"{path}: this study needs a {table} table. Add one, as in the example "
                    f"{self.example}, or leave out --portfolio."
                )
        if any(portfolio.orders_of(plant) != "curves" for plant in portfolio.plants):
            raise InputError(f'{path}: the papers offer curves only. Set orders = "curves".')
        return portfolio


STUDIES = {
    "heredia-2010": Study(
        "Heredia, Rider and Corchero (2010): generic unit and virtual power plant",
        "generic-unit",
        ("generic_unit",),
        75,
        1e-5,
        (heredia_2010.cases, heredia_2010.indicators, heredia_2010.scenarios),
    ),
    "corchero-2008": Study(
        "Corchero and Heredia (2008): physical futures",
        "futures",
        ("future",),
        75,
        1e-5,
        (corchero_2008.stability, corchero_2008.futures_share),
    ),
    "corchero-2010": Study(
        "Corchero and Heredia (2010): reserve and intraday markets",
        "multimarket",
        ("markets",),
        50,
        1e-4,
        (corchero_2010.later_markets,),
    ),
    "cifuentes-2012": Study(
        "Cifuentes Rubiano (2012): emission limits and risk",
        "emissions",
        ("emissions",),
        50,
        5e-3,
        (cifuentes_2012.cases, cifuentes_2012.frontier, cifuentes_2012.risk),
    ),
    "laia-2016": Study(
        "Laia, Pousinho, Melício and Mendes (2016): wind with thermal",
        "wind-thermal",
        ("wind", "thermal"),
        10,
        1e-3,
        (laia_2016.coordination, laia_2016.wind_capacity, laia_2016.thermal_capacity),
    ),
}


def study_named(name: str) -> Study:
    if name not in STUDIES:
        near = "".join(f" Did you mean {match}?" for match in get_close_matches(name, STUDIES, 1))
        raise InputError(f"There is no study {name!r}; choose among {', '.join(STUDIES)}.{near}")
    return STUDIES[name]


def stored_fan(
    store: Store, portfolio: Portfolio, day: date | None, leaves: int
) -> tuple[Horizon, Fan, list[str]]:
    """The papers' fan, of past days by the hour; and what a reader should know of it."""
    with store.read() as session:
        last = session.value(
            "SELECT max(day) FROM day_ahead_prices WHERE zone = ?", [portfolio.zone]
        )
    if last is None:
        raise NoResultError(
            "No prices are stored. Give a fan file with --fan, or load prices with `mibel import`."
        )
    day = day or last + timedelta(days=1)
    count = leaves if portfolio.markets.reserve or portfolio.markets.intraday else _MOST_PAST_DAYS
    settings = portfolio.scenarios.model_copy(update={"method": "historical", "count": count})
    portfolio, horizon = portfolio.model_copy(update={"scenarios": settings}), Horizon.of(day, 60)
    since = day - timedelta(days=history_days_needed(portfolio))
    try:
        made = make_fan(portfolio, horizon, load_history(store, portfolio.zone, since, day))
    except NoResultError as error:
        raise NoResultError(f"{error} A study can also take a fan file, with --fan.") from None
    kind = "SIMULATED" if is_simulated(store) else "stored"
    return horizon, made.fan, [f"The fan is of {kind} days before {day}, by the hour.", *made.notes]
