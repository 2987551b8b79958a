"""Settle the standing offers at the real prices, and score the fan behind them."""

from dataclasses import replace

from models.bidding.result import BidResult
from models.scenarios.past.outcomes import require_sound_output
from models.scenarios.scores import score_fan
from models.settlement.actuals import settle_actual
from models.settlement.result import Settlement
from orchestration import clock
from orchestration.alerts import withdraw
from orchestration.daily.fan import newest_raw_file_id
from orchestration.daily.later_markets.afternoon import afternoon_of, flags_of
from orchestration.daily.later_markets.later import later_offers_for
from orchestration.daily.later_markets.steps import replay_due
from orchestration.daily.levels import at_real_levels
from orchestration.daily.outcome import results_of
from orchestration.daily.stored import StoredBid
from orchestration.daily.task import Task
from sql import actuals, alerts, bids, levels, settlements, steps


def settle_day(task: Task) -> tuple[StoredBid, Settlement]:
    """Returns the settlement that stands: this one, unless another run's used newer inputs."""
    stored, newest_file = task.standing(), newest_raw_file_id(task)
    replay_due(task, stored)
    results = results_of(task, stored.portfolio)
    require_sound_output(stored.portfolio, stored.company.horizon, results.history)
    later = later_offers_for(task, stored, results.outcome.day_ahead)
    afternoon = afternoon_of(task, stored, results.history)
    company, about_levels = at_real_levels(task, afternoon.company)
    settled, basis = settle_actual(
        company, stored.bid, results.outcome, stored.fan, later.offers, afternoon.played
    )
    flags = (*about_levels, *settled.flags, *later.flags, *flags_of(task, afternoon))
    settled = replace(settled, flags=flags)
    row = task.stamp() | {
        "solve_id": stored.solve_id,
        "later_id": later.later_id,
        "outcome_sha256": results.sha256,
        "last_raw_file_id": newest_file,
    }
    with task.store.write() as session:
        if settlements.has_newer(session, stored.solve_id, newest_file, later.later_id):
            return stored, settlements.load_settlement(session, stored.solve_id) or settled
        settlement_id = settlements.save_settlement(session, row, settled, results.raw_file_ids)
        steps.save_settled(session, settlement_id, afternoon.step_ids)
        levels.save_first_levels(session, settlement_id, company.stores)
        actuals.save_basis(session, settlement_id, basis)
        opened = alerts.open_for(session, task.source.name, task.day)
    failed = [alert for alert in opened if alert["kind"] in ("run_failed", "bad_input")]
    withdraw(task.home, failed, "The day is settled.")
    return stored, settled


def score_day(task: Task) -> dict[str, float | None]:
    """Scores again if the day was settled on newer files meanwhile."""
    stored, newest_file = task.standing(), newest_raw_file_id(task)
    results, horizon = results_of(task, stored.portfolio), stored.company.horizon
    scores = score_fan(stored.fan, horizon, results.outcome.day_ahead, results.history).as_dict()
    with task.store.write() as session:
        settled = settlements.settlement_row(session, stored.solve_id)
        if not settled or settled["last_raw_file_id"] <= newest_file:
            settlements.save_scores(session, stored.solve_id, scores, clock.now())
            return scores
    return score_day(task)


def value_information(task: Task) -> dict[str, float | None]:
    """VSS and EVPI. They take extra solves and no real price, so a solve's are worked out once."""
    stored = task.standing()
    with task.store.read() as session:
        query = "SELECT score, value FROM scores WHERE solve_id = ? AND score LIKE '%_eur'"
        if known := dict(session.frame(query, [stored.solve_id]).iter_rows()):
            return known
        result: BidResult = bids.load_result(session, stored.row, stored.bid)
    values: dict[str, float | None] = {"vss_eur": None, "evpi_eur": None}
    if result.status not in ("fallback", "edited"):
        from models import desk

        values |= desk.information_values(stored.company, stored.fan, result)
    with task.store.write() as session:
        settlements.save_scores(session, stored.solve_id, values, clock.now())
    return values
