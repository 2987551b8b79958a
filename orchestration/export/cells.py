"""A spreadsheet would run a name such as `=1+1`; an apostrophe in front keeps it text."""

import re
from datetime import datetime
from typing import Any

FORMULA_START = r"^(\s*[=+@-])"


def csv_cell(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat()
    return f"'{value}" if isinstance(value, str) and re.match(FORMULA_START, value) else value
