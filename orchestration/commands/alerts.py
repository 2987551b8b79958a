"""`mibel alerts`."""

import typer

from models.errors import NoResultError
from orchestration.commands.shared import output

alerts = typer.Typer(help="Try the alert channels.", rich_markup_mode=None)


@alerts.command()
def test() -> None:
    """Send a test alert to every channel, and record it in the view alerts."""
    from orchestration.alerts import try_channels
    from orchestration.home import current_home

    home = current_home()
    taken = try_channels(home)
    outcomes = [(channel, "sent" if sent else "FAILED") for channel, sent in taken.items()]
    output.emit({"channels": taken}, *([output.table(("", ""), outcomes)] if taken else []))
    if not taken:
        raise NoResultError(
            "No channel is set up, so alerts only go to the view alerts. Add alert_urls to "
            f"{home.settings_file}, or set MIBEL_ALERT_URLS."
        )
    if dead := [channel for channel, sent in taken.items() if not sent]:
        raise NoResultError(
            f"{', '.join(dead)} did not take the alert. Check the address, in Apprise's form, "
            "and that its server can be reached."
        )
