"""The tables that say how the company bids."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, Strict, field_serializer, model_validator

from models.portfolio.table import Amount, Flag, Number, OrderKind, Price, Share, Table, require

_Count = Annotated[int, Strict(), Field(ge=1)]
# In EUR/MWh per GW. Far above any real market's, so that a slope in another unit is noticed.
MAX_PRICE_IMPACT = 1000


def _some_once(numbers: list[int]) -> list[int]:
    require(
        numbers and len(set(numbers)) == len(numbers), "list one or more of 1, 2 and 3, once each"
    )
    return sorted(numbers)


class Strategy(Table):
    orders: OrderKind = "curves"
    foresight: Flag = False
    coordinated: Flag = True
    commitment: Literal["day_ahead", "per_scenario"] = "day_ahead"
    must_run_price: Price | None = None
    # The rest shape the daily bid and the backtest. An exact solve ignores them.
    gap: Annotated[Share, Field(gt=0)] | None = None
    time_limit_seconds: Annotated[Amount, Field(gt=0)] = 90
    price_levels: Annotated[_Count, Field(le=20)] | None = None
    ramps: Literal["scenarios", "band"] | None = None
    look_ahead: Flag = True
    sure_base: Flag = False
    centre_intraday: Flag = True
    clip_imbalance: Flag = True
    imbalance_penalty: Amount = 30
    max_collateral_eur: Amount | None = None
    price_impact: Annotated[Amount, Field(le=MAX_PRICE_IMPACT)] | None = None

    @model_validator(mode="after")
    def _price_can_be_offered(self) -> Self:
        price = self.must_run_price
        require(price is None or price == round(price, 2), "give must_run_price to the cent")
        return self


class Scenarios(Table):
    method: Literal["historical", "arima", "forecast"] = "forecast"
    count: Annotated[_Count, Field(le=10_000)] | None = None
    history_days: Annotated[_Count, Field(le=10_000)] | None = None
    branches: Annotated[_Count, Field(le=200)] | None = None
    seed: Annotated[int, Strict(), Field(ge=0)] = 0
    use_ree_forecasts: Flag = True
    national_wind_mw: Annotated[Amount, Field(gt=0)] = 32_600
    national_solar_mw: Annotated[Amount, Field(gt=0)] = 32_000


class Markets(Table):
    """`reserve` and `intraday` are the paper's two markets. `sessions` and `afrr` are today's.

    Beside those, a file's `intraday = true` adds nothing, and the paper's market stays off.
    """

    reserve: Flag = False
    intraday: Flag = False
    sessions: (
        Annotated[list[Annotated[int, Strict(), Field(ge=1, le=3)]], AfterValidator(_some_once)]
        | None
    ) = None
    intraday_margin: Annotated[Amount, Field(ge=1, le=20_000)] = 100
    afrr: Flag = False
    # For how long a store must be able to deliver the secondary reserve that it holds.
    afrr_hours: Annotated[Amount, Field(gt=0, le=24)] = 1

    @model_validator(mode="before")
    @classmethod
    def _sessions_replace_the_paper(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        if keys.get("afrr") is True:
            require(
                not keys.get("reserve"),
                "afrr is today's secondary reserve, and reserve the paper's band; keep one of them",
            )
            if keys.get("intraday") is True and keys.get("sessions") is None:
                keys = keys | {"sessions": [1]}
        if keys.get("sessions") is None:
            return keys
        require(
            keys.get("intraday", True) is True,
            "sessions chooses intraday auctions; remove it, or write intraday = true",
        )
        require(
            not keys.get("reserve"),
            "reserve = true is the paper's band, which cannot go with sessions. For today's "
            "secondary reserve, write afrr = true",
        )
        return keys | {"intraday": False}

    @field_serializer("intraday")
    def _as_a_file_says_it(self, intraday: bool) -> bool:
        return intraday or bool(self.sessions)


class Emissions(Table):
    so2_limit_kg: Amount | None = None
    nox_limit_kg: Amount | None = None
    exceed_probability: Share = 0
    exceed_fraction: Amount = 0
    co2_price: Amount = 0
    co2_allowance_t: Amount = 0

    @property
    def limits_kg(self) -> dict[str, float]:
        limits = {"so2": self.so2_limit_kg, "nox": self.nox_limit_kg}
        return {gas: limit for gas, limit in limits.items() if limit is not None}


class Charges(Table):
    """`generation_tax` is a share of the income from energy, or "ES" for Spain's dated rates."""

    generation_tax: Literal["ES"] | Annotated[Share, Field(lt=1)] | None = None


class Risk(Table):
    confidence: Annotated[Share, Field(lt=1)] = 0.95
    min_cvar: Number | None = None
    weight: Share = 0

    @property
    def shapes_plan(self) -> bool:
        return self.min_cvar is not None or self.weight > 0
