"""The names of the stored series, and the limits of their values."""

from ingest.feeds.steps import CAPACITY
from models.scenarios.past.zones import in_zone

FORECASTS = ("demand_forecast_mw", "wind_forecast_mw", "solar_forecast_mw")
OUTPUTS = ("wind_mw", "solar_mw")
INFLOW = "inflow_mw"
IMBALANCE_PRICES = ("surplus_price", "deficit_price")
RESERVE_PRICES = ("reserve_up_price", "reserve_down_price")
ZONAL = (*IMBALANCE_PRICES, *RESERVE_PRICES)
PORTUGUESE = tuple(in_zone(name, "PT") for name in ZONAL)
NAMES = (*FORECASTS, *OUTPUTS, CAPACITY, *ZONAL)
# The quantities that a single unit can have, stored as "quantity:ID".
OF_A_UNIT = (*OUTPUTS, "wind_forecast_mw", "solar_forecast_mw", INFLOW)
UNIT_SERIES_PATTERN = f"^({'|'.join(OF_A_UNIT)}):."
# Twice Iberia's peak demand, so that a column in kW, or summed over the hour, stands out.
LARGEST_VALUE = 100_000
LOWEST_MW = -90  # idle plants draw a little power; -99 and -999 stand for missing values
