"""`mibel ui`."""

import signal
from contextlib import suppress
from typing import Annotated

import typer

from orchestration.commands.shared import output, results


def ui(
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="The Dagster UI's port on 127.0.0.1.")
    ] = 3000,
    desk_port: Annotated[
        int | None,
        typer.Option(
            min=1, max=65535, help="The desk page's port; by default, the one after --port."
        ),
    ] = None,
) -> None:
    """Start the desk page, the Dagster UI and its daemon, which bids every morning."""
    from orchestration.home import home_to_look_at
    from orchestration.names import identifier
    from orchestration.portfolios import find_sources
    from orchestration.runtime.server import serving
    from orchestration.settings import read_settings

    home = home_to_look_at()
    settings, names = read_settings(home), [source.name for source in find_sources(home)]
    if home.is_demo:
        output.warn(f"{home.path} holds the demo. {results.SIMULATED}")
    elif names:
        output.warn(f"Bidding {', '.join(names)} every day at {settings.bid_at:%H:%M} in Madrid.")
    else:
        output.warn(f"There is no portfolio yet: `mibel bid` one, or put it in {home.portfolios}.")
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with suppress(KeyboardInterrupt), serving(home, port, desk_port) as server:
        server.wait_until_up()
        groups = ",".join(f"global@global:{g}" for g in ("feeds", *map(identifier, names[:3])))
        page = f"{server.url}/asset-groups?expanded={groups}"
        output.emit(
            {"url": server.url, "desk_url": server.desk_url},
            f"The UI is up; Ctrl-C stops it. Open {page}",
            f"The desk page is at {server.desk_url}",
        )
        server.follow_changes()
