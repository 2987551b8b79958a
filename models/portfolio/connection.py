"""The [[connection]] table."""

from typing import Annotated

from pydantic import Field

from models.portfolio.table import Megawatts, Name, Table


class Connection(Table):
    """Farms and stores behind one grid access. Their net output is from -import to export."""

    id: Name
    units: Annotated[list[str], Field(min_length=1)]
    export_mw: Annotated[Megawatts, Field(gt=0)]
    import_mw: Megawatts
