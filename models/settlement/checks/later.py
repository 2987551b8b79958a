"""The checks on a plant's reserve and intraday offers, once the day-ahead auction has cleared."""

from collections.abc import Iterator

import numpy as np

from models.arrays import Floats
from models.market.orders import LaterOffers
from models.market.rules import PRICE_TICK
from models.portfolio.company import Company
from models.settlement.book import Book, Steps, by_period, by_unit
from models.settlement.real_day.corridor import corridor_of
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE
from models.settlement.units.plant import RAMP_RULES, PlantChecker


class LaterCheck:
    """Expects offers whose form has been checked."""

    def __init__(
        self,
        company: Company,
        book: Book,
        checker: PlantChecker,
        day_ahead: Floats,
        later: LaterOffers,
    ) -> None:
        self.company, self.book, self.checker, self.unit = company, book, checker, checker.id
        self.schedule = by_unit(later.schedule)[self.unit]
        self.modes = by_period(self.schedule, "mode", book.periods).astype(int)
        self.band_mw = by_period(by_unit(later.reserve).get(self.unit), "mw", book.periods)
        self.share_mw = book.scheduled(self.unit, "bilateral_mw")
        self.program_mw = self.share_mw + book.clear(self.unit, day_ahead[None, :]).matched_mw[0]
        self.cleared_as_planned = not book.unplanned_mw(self.unit, day_ahead).any()
        steps = by_unit(later.intraday_steps).get(self.unit)
        periods = company.horizon.intraday.periods
        self.sales, self.purchases = (Steps.of(steps, side, periods) for side in ("sell", "buy"))

    def violations(self) -> Iterator[Violation]:
        yield from self._check_schedule()
        yield from self._check_volumes()
        band, checker = self.band_mw, self.checker
        wrong = (band > 0) & ((self.modes == 0) | (band > checker.reserve_mw + MW_NOISE))
        yield from first_of(wrong, self.unit, "reserve", "it cannot hold a band of {} MW", band)
        if self.company.farms and not self.book.is_conditional(self.unit):
            # With wind the unit leaves its program to hold a band, and the rest is imbalance.
            if band.any() and not corridor_of(checker, self.modes, band, checker.may_trip):
                detail = "no output within its limits leaves room for its bands"
                yield Violation("reserve", detail, self.unit)
            return
        positions = self._positions_mw()
        extremes = np.array([positions.min(axis=0), positions.max(axis=0)])
        yield from self._check_positions(positions, ramps=False)
        yield from self._check_positions(extremes, ramps=True)
        output = checker.output_for(self.modes, extremes, self.share_mw)
        cramped = (band > 0) & ~wrong & ~checker.band_fits(self.modes, output, band)
        detail = "at {} MW it has no room for a band of {} MW, or moves too fast to hold it"
        yield from first_of(cramped, self.unit, "reserve", detail, extremes, band)

    def _check_schedule(self) -> Iterator[Violation]:
        yield from self.checker.check_modes(self.modes)
        fixed = ["bilateral_mw", "futures_mw"]
        if self.company.portfolio.strategy.commitment == "day_ahead" and self.cleared_as_planned:
            fixed.append("mode")
        for column in fixed:
            now = by_period(self.schedule, column, self.book.periods)
            changed = np.abs(now - self.book.scheduled(self.unit, column)) > MW_NOISE
            yield from first_of(changed, self.unit, "schedule", f"{column} differs from the bid's")

    def _check_volumes(self) -> Iterator[Violation]:
        """It sells no more than its spare capacity, and buys back no more than it sold."""
        spare = (self.checker.limits_mw(self.modes)[1] - self.program_mw).clip(0)
        for side, steps, room in (
            ("sell", self.sales, spare),
            ("buy", self.purchases, self.program_mw),
        ):
            offered = steps.mw.sum(axis=0)
            most = room.clip(max=self.checker.intraday_limit_mw).repeat(len(offered) // len(room))
            over, detail = (
                offered > most + MW_NOISE,
                f"it offers to {side} {{}} MW and has room for {{}}",
            )
            yield from first_of(over, self.unit, "intraday_limit", detail, offered, most)

    def _positions_mw(self) -> Floats:
        """The program once the intraday offers clear, shaped (case, day-ahead period).

        There is a case for the price floor and for each step's price. A sale at the must-run price
        and a purchase at the price ceiling count as sure. Where the intraday market has shorter
        periods, each of them is a case of its own.
        """
        rules, sales, purchases = self.company.horizon.rules, self.sales, self.purchases
        floor = np.full((1, sales.mw.shape[1]), rules.price_floor)
        prices = np.sort(np.concatenate([floor, sales.price, purchases.price]), axis=0)
        sold = sales.at_or_below(prices.clip(self.company.must_run_price))
        unbought = purchases.at_or_below(prices.clip(max=rules.price_ceiling - PRICE_TICK))
        net = (sold + unbought - purchases.mw.sum(axis=0)).reshape(
            len(prices), self.book.periods, -1
        )
        return self.program_mw + net.transpose(0, 2, 1).reshape(-1, self.book.periods)

    def _check_positions(self, mw: Floats, ramps: bool) -> Iterator[Violation]:
        """Either the ramps or the other limits on output.

        Where the unit cannot run its day-ahead program, trades answer only for making that worse.
        """
        checker, modes, share = self.checker, self.modes, self.share_mw
        untraded = checker.program_excess_mw(modes, self.program_mw, share)
        added = {
            rule: np.where(excess > untraded[rule] + MW_NOISE, excess, 0)
            for rule, excess in checker.program_excess_mw(modes, mw, share).items()
            if (rule in RAMP_RULES) == ramps
        }
        return checker.report(added, mw)
