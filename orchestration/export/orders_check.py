"""Reads orders.csv back and holds it against the audited bid. It shares no code with the writer.

An offer unit is known here by its code, or by the unit's id if it has none.
"""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from models.market.orders import Bid
from models.market.rules import MAX_STEPS, MW_TICK
from models.portfolio.portfolio import Portfolio
from orchestration.export.cells import csv_cell

_NOISE_MW = 1e-4
_Line = dict[str, str]
# An offer unit, a side and a period.
_Place = tuple[str, str, int]
# Each as (price, MW).
_Steps = list[tuple[float, float]]


def faults_in_orders(text: str, portfolio: Portfolio, bid: Bid) -> list[str]:
    """Where the file's text differs from the bid, or breaks the rules on steps."""
    lines = list(csv.DictReader(io.StringIO(text)))
    names = _Names(portfolio)
    return [*_check_curves(lines, names, bid), *_check_terms(lines, names, bid)]


class _Names:
    def __init__(self, portfolio: Portfolio) -> None:
        self.selling = {u.id: u.codes["sell"] for u in portfolio.listings if "sell" in u.codes}
        codes = (each.omie_code or "" for each in portfolio.bilateral)
        self.buying = {"generic": max(codes, default=None)}
        self.buying |= {u.id: u.codes["buy"] for u in portfolio.listings if "buy" in u.codes}
        if generic := portfolio.generic_unit:
            self.selling["generic"] = generic.omie_code
            self.buying["generic"] = generic.omie_purchase_code

    def of(self, unit: str, side: str = "sell") -> str:
        code = (self.selling if side == "sell" else self.buying).get(unit)
        return code or f"unit {csv_cell(unit)}"


def _place(line: _Line) -> _Place:
    name = line["omie_code"] if line["omie_code"].isalnum() else f"unit {line['unit']}"
    return name, line["side"], int(line["period"])


def _check_curves(lines: list[_Line], names: _Names, bid: Bid) -> Iterator[str]:
    """At every price, the file's steps and futures together come to the bid's steps."""
    audited, futures = defaultdict[_Place, _Steps](list), defaultdict[_Place, _Steps](list)
    written, numbers = defaultdict[_Place, _Steps](list), defaultdict[_Place, list[int]](list)
    for row in bid.steps.to_dicts():
        place = (names.of(row["unit"], row["side"]), row["side"], row["period"])
        audited[place].append((row["price"], row["mw"]))
    for line in lines:
        place, step = _place(line), (float(line["price"]), float(line["mw"]))
        if line["order_type"] == "future":
            futures[place].append(step)
        elif line["order_type"] != "block":
            written[place].append(step)
            numbers[place].append(int(line["step"]))
    for place in sorted({*audited, *written, *futures}):
        fault = _fault_of_form(written[place], numbers[place], place[1])
        if fault := fault or _fault_of_volume(written[place], futures[place], audited[place]):
            yield f"{place[0]}, {place[1]}, period {place[2]}: {fault}"


def _fault_of_form(steps: _Steps, numbers: list[int], side: str) -> str | None:
    if len(steps) > MAX_STEPS or numbers != list(range(1, len(steps) + 1)):
        return f"steps must count from 1 to {MAX_STEPS} at most"
    sign = 1 if side == "sell" else -1
    if any(sign * (after - before) <= 0 for (before, _), (after, _) in pairwise(steps)):
        return "the prices of a sale must rise, and those of a purchase fall"
    if any(mw <= 0 or abs(mw - round(mw, 1)) > _NOISE_MW for _, mw in steps):
        return "each step must hold whole tenths of a MW"
    return None


def _fault_of_volume(written: _Steps, futures: _Steps, audited: _Steps) -> str | None:
    """Beyond the step limit, MW may move to a dearer step: the total must still be there."""

    def up_to(price: float, steps: _Steps) -> float:
        return sum(mw for step_price, mw in steps if step_price <= price + 1e-6)

    # Beside futures that are not in tenths, the rest of the offer is rounded down.
    rounded_off_mw = (-sum(mw for _, mw in futures) + _NOISE_MW / 2) % MW_TICK
    prices = sorted({round(price, 2) for price, _ in written + futures + audited})
    may_move = len({round(price, 2) for price, _ in audited}) > MAX_STEPS
    for price in prices:
        found_mw, due_mw = up_to(price, written + futures), up_to(price, audited)
        is_short = found_mw + rounded_off_mw < due_mw - _NOISE_MW
        if found_mw > due_mw + _NOISE_MW or (is_short and (price == prices[-1] or not may_move)):
            return f"{found_mw:g} MW are priced up to {price:g}, and {due_mw:g} were audited"
    return None


def _check_terms(lines: list[_Line], names: _Names, bid: Bid) -> Iterator[str]:
    """Blocks, futures, fixed terms and minimum volumes are the bid's, one for one."""
    written = Counter(term for line in lines for term in _terms_in(line))
    audited = Counter(_terms_of(bid, names))
    for terms, verdict in (
        (audited - written, "is left out"),
        (written - audited, "is not the bid's"),
    ):
        for name, period, term in terms:
            yield f"{name}, period {period}: {term} {verdict}"


def _terms_in(line: _Line) -> Iterator[tuple[str, int, str]]:
    (name, _, period), kind, mw = _place(line), line["order_type"], float(line["mw"])
    grouping = (int(line["group"]), float(line["min_acceptance_ratio"]))
    if kind == "block":
        yield name, period, f"block {line['block']}, {mw:.4f} MW at {float(line['price']):.2f},"
    if kind == "future":
        yield name, period, f"future {line['future']}, {mw:.4f} MW,"
    if grouping != ((1, 1) if kind == "block" else (0, 0)):
        yield name, period, "the group or the acceptance ratio"
    if kind == "complex" or int(line["fixed_term_eur"]):
        yield name, period, f"a {kind} order with a fixed term of {line['fixed_term_eur']}"
    if min_mw := float(line["min_mw"]):
        yield name, period, f"a minimum of {min_mw:.4f} MW"


def _terms_of(bid: Bid, names: _Names) -> Iterator[tuple[str, int, str]]:
    for row in (row for row in bid.blocks.to_dicts() if row["mw"] > 0):
        term = f"block {row['block']}, {row['mw']:.4f} MW at {row['price'] + 0.0:.2f},"
        yield names.of(row["unit"]), row["period"], term
    for row in (row for row in bid.future_shares.to_dicts() if row["mw"] > 0):
        term = f"future {csv_cell(row['future'])}, {row['mw']:.4f} MW,"
        yield names.of(row["unit"]), row["period"], term
    step_counts = Counter(bid.steps.select("unit", "period").iter_rows())
    for row in bid.complex_orders.to_dicts():
        place = names.of(row["unit"]), row["period"]
        for _ in range(step_counts[row["unit"], row["period"]]):
            yield *place, f"a complex order with a fixed term of {row['fixed_term_eur']}"
        if row["min_mw"] > 0:
            yield *place, f"a minimum of {row['min_mw']:.4f} MW"
