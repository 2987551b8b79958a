"""One day of a backtest, as a worker runs it: fan, then solve, audit and settle each plan."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from datetime import date
from functools import cached_property, partial

from models.arrays import Floats
from models.bidding.result import BidResult
from models.errors import MibelError, NoResultError
from models.market.orders import Bid, LaterOffers
from models.market.outcome import Outcome
from models.portfolio.company import Company, company_on
from models.portfolio.plant import Plant, UnitState
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from models.scenarios.generate import make_fan, make_later_fan
from models.scenarios.past.history import History
from models.scenarios.past.indices import by_index, prices_at_gate
from models.scenarios.past.outcomes import outcome_of
from models.scenarios.scores import below_quantiles, score_fan
from models.settlement.afternoon.settle import settle_afternoon
from models.settlement.auction import Auction
from models.settlement.book import Book
from models.settlement.impact import as_cleared, moved_outcome
from models.settlement.result import Settlement
from models.settlement.settle import settle
from orchestration.backtest.afternoon import Afternoon, moved_to, reserved, traded
from orchestration.backtest.details import profit_lines, water_values_eur
from orchestration.backtest.plans import mean_fan, perfect_fan, yesterdays_fan
from orchestration.backtest.trial import Trial
from orchestration.price_limits import about_limits
from sql.store import Row

# By plan, then by unit. It travels as JSON text, which also serves as a key.
States = Mapping[str, Mapping[str, UnitState]]
FROM_THE_FILE = "{}"
# After a plan's name: the stores' levels as its next bid expects them, before the weather is known.
_FORESEEN = " foreseen"


@dataclass(frozen=True, eq=False)
class DayTask:
    trial: Trial
    day: date
    start_states: str
    history: History


def run_day(task: DayTask) -> Row | MibelError:
    """A row of the table backtest_steps. An error is returned, since the states may be a guess."""
    try:
        outcome = outcome_of(task.trial.portfolio, task.trial.horizon(task.day), task.history)
        assert outcome, "the days were checked before the walk"
        return _Day(task, outcome).row()
    except MibelError as error:
        return error


@dataclass(frozen=True, eq=False)
class _Played:
    company: Company
    result: BidResult
    realized_profit_eur: float
    provisional: bool
    rejected_orders: int
    end_states: dict[str, UnitState]
    trades: Row
    water_eur: float | None
    lines: list[Row]


class _Day:
    def __init__(self, task: DayTask, outcome: Outcome) -> None:
        self.task, self.outcome = task, outcome
        self.portfolio, self.horizon = task.trial.portfolio, task.trial.horizon(task.day)
        self.made = make_fan(self.portfolio, self.horizon, task.history)
        self.afternoon = Afternoon(self.portfolio, self.horizon, task.history, outcome)
        self.starts = _read_states(task.start_states)
        self.foreseen_ends: dict[str, dict[str, UnitState]] = {}
        self.index_prices = prices_at_gate(self.portfolio, task.day, task.history)
        stale = (price.staleness(task.day) for price in self.index_prices)
        self.notes = [*self.made.notes, *filter(None, stale), *about_limits(self.horizon)]

    def row(self) -> Row:
        task, fan = self.task, self.made.fan
        played = self._play("fan", fan)
        scores = score_fan(fan, self.horizon, self.outcome.day_ahead, task.history)
        row: Row = vars(scores) | self._information(played) | played.trades
        ends = {"fan": played.end_states}
        for plan, certain in self._rivals().items():
            try:
                rival = self._play(plan, certain)
            except NoResultError as error:
                self._fell_short(plan, f"has no result. {error}")
                ends[plan] = played.end_states
            else:
                row[f"{plan}_profit"], ends[plan] = rival.realized_profit_eur, rival.end_states
                row[f"{plan}_water_eur"] = rival.water_eur
        return row | {
            "day": task.day,
            "start_states": task.start_states,
            "end_states": _write_states(ends | self.foreseen_ends),
            "method_used": self.made.method_used,
            "status": played.result.status,
            "expected_profit": played.result.expected_profit_eur,
            "realized_profit": played.realized_profit_eur,
            "water_eur": played.water_eur,
            "lines": played.lines,
            "below_quantiles": below_quantiles(fan, self.outcome.day_ahead),
            "provisional": played.provisional,
            "rejected_orders": played.rejected_orders,
            "offers_sha256": offers_sha256(played.result.bid),
            "notes": self.notes,
        }

    def _rivals(self) -> dict[str, Fan]:
        if self.task.trial.ceiling_only:
            return {}
        basis = self.portfolio, self.horizon, self.made.fan
        fans = {"perfect": perfect_fan(*basis, self.outcome)}
        if not self.task.trial.brief:
            fans |= {
                "mean": mean_fan(*basis),
                "yesterday": yesterdays_fan(*basis, self.task.history),
            }
        return fans

    def _information(self, played: _Played) -> Row:
        from models import desk

        trial = self.task.trial
        if trial.brief or trial.ceiling_only or played.result.status == "fallback":
            return {}
        return desk.information_values(played.company, self.made.fan, played.result)

    def _play(self, plan: str, fan: Fan) -> _Played:
        prices = self.outcome.index_prices if plan == "perfect" else by_index(self.index_prices)
        real = self.starts.get(plan, {})
        foreseen = {**real, **self.starts.get(plan + _FORESEEN, {})}
        company = company_on(self.portfolio, self.horizon, foreseen, prices)
        if plan != "fan":
            # One scenario has no tail to guard.
            company = company.with_settings("risk", min_cvar=None, weight=0.0)
        if plan == "perfect":
            company = company.with_settings("strategy", price_impact=self.task.trial.impact)
        result = self._bid(plan, company, fan)
        bid, outcome, rejected = self._auction(plan, result.bid)
        later = self._later(plan, company, bid, fan, outcome.day_ahead)
        # The perfect plan is the day-ahead auction's alone, so that capture keeps one meaning.
        steps = self.portfolio.steps if plan != "perfect" else ()
        short = partial(self._fell_short, plan)
        played = self.afternoon.walk(steps, company, bid, outcome.day_ahead, rejected, short)
        as_found = company_on(self.portfolio, self.horizon, real, prices)

        def settled_on(outcome: Outcome) -> Settlement:
            basis = replace(company, flexible=as_found.flexible), bid, outcome, fan
            if played:
                return settle_afternoon(*basis, played, rejected)
            return settle(*basis, later, rejected)

        settled = settled_on(outcome)
        if plan != "perfect" and _levels_follow_the_weather(self.portfolio):
            blind = settled_on(replace(outcome, wind={}, solar={}, inflow_mw={})).end_states
            self.foreseen_ends[plan + _FORESEEN] = {s.id: blind[s.id] for s in company.stores}
        if plan == "fan":
            self.notes += [*result.notes, *settled.flags]
        ends = settled.end_states | {
            p.id: _remembered(p, settled.end_states[p.id]) for p in company.plants
        }
        trades = traded(company, played, settled.trades) if self.portfolio.sessions else {}
        trades |= reserved(settled) if self.portfolio.markets.afrr else {}
        water_eur = water_values_eur(as_found.stores, settled)
        return _Played(
            company,
            result,
            settled.realized_profit_eur,
            settled.provisional,
            len(rejected),
            ends,
            trades,
            sum(water_eur.values()) if water_eur else None,
            profit_lines(settled, water_eur),
        )

    def _auction(self, plan: str, bid: Bid) -> tuple[Bid, Outcome, frozenset[str]]:
        """The bid and the outcome to settle, and the units whose order fails in the money."""
        trial, prices = self.task.trial, self.outcome.day_ahead
        unlucky = trial.rejected_on(self.task.day) if plan != "perfect" else frozenset()
        book = Book(bid, self.horizon.periods, self.horizon.period_hours)
        if not trial.impact:
            rejected = frozenset(u for u in unlucky if book.clear(u, prices[None, :]).order[0])
            return bid, self.outcome, rejected
        clearing = Auction(book, trial.impact, unlucky).clear(prices)
        if not clearing.proven:
            self._fell_short(plan, "was cleared by the best choice of orders found, not of all.")
        return (
            as_cleared(bid, clearing),
            moved_outcome(self.outcome, clearing.prices),
            clearing.rejected,
        )

    @cached_property
    def _later_fan(self) -> Fan:
        prices = self.outcome.day_ahead
        return make_later_fan(self.portfolio, self.horizon, self.task.history, prices).fan

    def _bid(self, plan: str, company: Company, fan: Fan) -> BidResult:
        from models.sequence import audited_bid

        made = audited_bid(company, fan)
        if violations := made.report.violations:
            raise NoResultError(f"The offers failed the audit: {violations[0]}.")
        if made.fallback_reason:
            self._fell_short(plan, f"has fallback offers. {made.fallback_reason}")
        elif made.result.status == "time_limit":
            self._fell_short(plan, "stopped at its time limit.")
        if plan == "fan":
            self.notes += made.report.remarks
        return made.result

    def _later(
        self, plan: str, company: Company, bid: Bid, fan: Fan, day_ahead: Floats
    ) -> LaterOffers | None:
        """As in the daily job, a day is settled without later offers that fail."""
        from models.sequence import audited_later_offers

        if not self.portfolio.decides_after_auction:
            return None
        try:
            onward = moved_to(fan if plan == "perfect" else self._later_fan, day_ahead)
            made = audited_later_offers(company, bid, day_ahead, onward)
            problem = "; ".join(made.violations)
        except NoResultError as error:
            problem = str(error)
        if problem:
            self._fell_short(plan, f"has no offers for the later markets: {problem}")
            return None
        for note in made.offers.notes:
            self._fell_short(plan, f"lacks some offers for the later markets: {note}")
        return made.offers

    def _fell_short(self, plan: str, how: str) -> None:
        """The backtest's summary counts the days that have a note of this form."""
        self.notes.append(f"The {plan} plan {how}")


def _levels_follow_the_weather(portfolio: Portfolio) -> bool:
    """Whether a store has a measured inflow, or may need its farms to charge."""
    return any(store.inflow_mw == "series" for store in portfolio.storage) or any(
        sum(store.charge_mw for store in portfolio.storage if store.id in link.units)
        > link.import_mw
        for link in portfolio.connection
    )


def offers_sha256(bid: Bid) -> str:
    frames = (bid.steps, bid.schedule, bid.blocks, bid.complex_orders)
    return hashlib.sha256("".join(frame.write_csv() for frame in frames).encode()).hexdigest()


def _remembered(plant: Plant, state: UnitState) -> UnitState:
    """Hours beyond every minimum time and start cost change nothing, so walks can meet again."""
    longest = max(
        plant.min_down_hours, *(max(m.min_up_hours, len(m.startup_costs_eur)) for m in plant.modes)
    )
    return replace(state, hours=min(float(state.hours), math.ceil(longest) + 1.0))


def _write_states(states: States) -> str:
    return json.dumps(
        {plan: {unit: astuple(s) for unit, s in units.items()} for plan, units in states.items()}
    )


def _read_states(text: str) -> States:
    plans = json.loads(text).items()
    return {plan: {unit: UnitState(*s) for unit, s in units.items()} for plan, units in plans}
