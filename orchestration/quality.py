"""How good a solve is, in words for a person.

The `status` "optimal" only says that the search ended by itself, and with blocks `gap` is mostly
what foresight would add. People are told the two apart, and read "optimal" only where it is proven.
"""

from collections.abc import Mapping
from typing import Any

Solve = Mapping[str, Any]


def status_in_words(solve: Solve) -> str:
    if solve["status"] == "optimal":
        return "optimal" if solve["proven"] else "best found"
    if solve["status"] == "edited":
        return "edited by hand"
    return "stopped at the time limit" if solve["status"] == "time_limit" else solve["status"]


def nearness(solve: Solve) -> str | None:
    """How near the search came, as a phrase; None if that is not known."""
    if solve["search_gap"] is not None:
        whole = solve["proven"] or solve["foresight_eur"] is None
        best = "the best possible" if whole else "the best choice among the profiles tried"
        return f"within {solve['search_gap']:.3%} of {best}"
    if solve["gap"] is not None and solve["foresight_eur"] is None:
        return f"within {solve['gap']:.3%} of its upper bound"
    return None


def verdict(solve: Solve) -> str:
    """Such as "optimal, within 0.004% of the best possible"."""
    return ", ".join(filter(None, (status_in_words(solve), nearness(solve))))
