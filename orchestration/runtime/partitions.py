"""The partitions that every daily asset shares."""

from datetime import date

import dagster as dg

FIRST_DAY = date(2003, 1, 1)
# The offset adds today and tomorrow, the day that is being bid.
DELIVERY_DAYS = dg.DailyPartitionsDefinition(
    start_date=FIRST_DAY.isoformat(), timezone="Europe/Madrid", end_offset=2
)


def delivery_day(context: dg.AssetExecutionContext | dg.AssetCheckExecutionContext) -> date:
    return date.fromisoformat(context.partition_key)
