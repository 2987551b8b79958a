"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Literal

from models.arrays import Floats
from models.market.orders import Bid


@dataclass(frozen=True, eq=False)
class BidResult:
    """The plan's figures are at true costs and within the day.

    `gap` is that of the objective, which also counts a risk weight and the value of the final
    state; `bound_eur` lies that far above `expected_profit_eur`. Fallback offers have neither.
    `emissions` has the expected `so2_kg`, `nox_kg` and `co2_t`. `notes` are for the trader.

    With blocks or complex orders the bound is what perfect foresight would earn, and two figures
    tell the parts of `gap` apart. `search_gap` is how far the objective may be, as a share, from
    the best choice among the profiles tried. `foresight_eur` is the most that knowing the prices
    would add. `proven` says whether `gap` is within the gap that was asked for.
    """

    status: Literal["optimal", "time_limit", "fallback", "edited"]
    bid: Bid
    expected_profit_eur: float
    bound_eur: float | None
    gap: float | None
    scenario_profit_eur: Floats
    var_eur: float
    cvar_eur: float
    emissions: dict[str, float]
    build_seconds: float
    solve_seconds: float
    settings: dict[str, float | int | bool | None] = field(default_factory=dict)
    objective_eur: float | None = None
    coordination_gain_eur: float | None = None
    notes: tuple[str, ...] = ()
    proven: bool = False
    search_gap: float | None = None
    foresight_eur: float | None = None
