"""What really happened on a delivery day."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from models.arrays import Floats


@dataclass(frozen=True, eq=False)
class Outcome:
    """Each series covers the whole day, in hours or in quarter-hours, with NaN in its holes.

    None means not published, unless `no_auction` says that there will be no intraday price.
    `reserve` is in EUR per MW and hour. `wind` and `solar` are each farm's share of its capacity.
    `index_prices` are the day's own gas and CO2 prices. `flags` say which data stood in or was
    clipped, and `provisional` that better data is still expected. `matched_mw` and `metered_mw`
    are by unit and quarter-hour; give an outcome that has them to `actuals.settle_actual`.
    """

    day_ahead: Floats
    intraday: Floats | None = None
    reserve: Floats | None = None
    surplus_price: Floats | None = None
    deficit_price: Floats | None = None
    wind: Mapping[str, Floats] = field(default_factory=dict)
    no_auction: bool = False
    index_prices: Mapping[str, float] = field(default_factory=dict)
    flags: tuple[str, ...] = ()
    provisional: bool = False
    matched_mw: Mapping[str, Floats] = field(default_factory=dict)
    metered_mw: Mapping[str, Floats] = field(default_factory=dict)
    solar: Mapping[str, Floats] = field(default_factory=dict)
    # For the stores whose inflow follows a series.
    inflow_mw: Mapping[str, Floats] = field(default_factory=dict)

    def farm_share(self, farm: str) -> Floats | None:
        """Of the wind or solar farm with that id."""
        return self.solar.get(farm, self.wind.get(farm))
