"""What stores earn on real day-ahead prices, against perfect foresight over the whole span.

python -m benchmarks.stores [--rows battery hydro] [--home DIR]

MIBEL_SHARED names the folder with data/ and companies/.
"""

from pathlib import Path

from benchmarks.support.real_data import (
    FIRST_DAY,
    LAST_DAY,
    SHARED,
    mibel,
    parser_with_home,
    real_home,
)

COMPANIES = SHARED / "companies"
# The file, and a change to its text.
ROWS = {
    "battery": ("battery", "", ""),
    "battery-blocks": ("battery", "wear_cost", 'orders = "blocks"\nwear_cost'),
    "four-hours": ("battery", "energy_mwh = 200", "energy_mwh = 400"),
    "hydro": ("hydro", "", ""),
}


def row_of(home: Path, name: str, options: list[str]) -> str:
    """Both sides count a reservoir's change of level at its water value."""
    company_name, old, new = ROWS[name]
    path = home / f"{name}.toml"
    path.write_text((COMPANIES / f"{company_name}.toml").read_text().replace(old, new))
    span = ("--from", FIRST_DAY, "--to", LAST_DAY)
    reply, cost = mibel(home, "backtest", path, *span, "--ceiling-only", *options)
    euros = reply["realized_profit"], reply["water_eur"] or 0, reply["ceiling_profit"]
    figures = " | ".join(f"{eur:,.0f}" for eur in euros)
    return f"| {name} | {figures} | {reply['ceiling_capture']:.1%} | {cost} |"


def main() -> None:
    parser = parser_with_home(__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    arguments, for_backtest = parser.parse_known_args()
    with real_home(arguments.home) as home:
        print("| row | cash | water | whole-span ceiling | capture | cost |\n" + "|---" * 6 + "|")
        for name in arguments.rows:
            print(row_of(home, name, for_backtest), flush=True)


if __name__ == "__main__":
    main()
