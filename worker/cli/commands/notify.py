"""Send alerts and notices to people by e-mail or chat, at once or as a daily digest."""

from datetime import time
from typing import Annotated, Literal

import typer

from worker import logs
from worker.cli.connection import open_store
from worker.cli.options import Universe
from worker.reports.notify.channels import Channels
from worker.reports.notify.sender import NotifyPlan, Sender
from worker.runtime.stopping import stop_event
from worker.settings import Settings
from worker.store.address import Address


def _time_of_day(text: str) -> time:
    try:
        daily = time.fromisoformat(text.upper())
    except ValueError:
        daily = None
    if daily is None or daily.tzinfo is None:
        raise typer.BadParameter("expected a time with its UTC offset, such as 07:30+07:00")
    return daily


def run(
    to: Annotated[
        list[str],
        typer.Option(
            envvar="ESG_NOTIFY_URLS",
            metavar="URL",
            help="An apprise URL. Repeat it for more. Put one that holds a secret in the variable.",
        ),
    ],
    daily: Annotated[
        time | None,
        typer.Option(parser=_time_of_day, metavar="TIME", help="One digest a day, at 07:30+07:00."),
    ] = None,
    portfolio: Annotated[str | None, typer.Option(help="Only what bears on its holdings.")] = None,
    group: Annotated[
        str | None,
        typer.Option(help="The consumer group. Default: notify or digest, then :PORTFOLIO."),
    ] = None,
    start: Annotated[
        Literal["new", "beginning"], typer.Option(help="Where a new group begins.")
    ] = "new",
    follow: Annotated[bool, typer.Option(help="Wait for more, or stop once caught up.")] = True,
    universe: Universe = None,
) -> None:
    settings, stop = Settings.load(), stop_event()
    logs.configure(settings.log_level, [*Address.of(settings).secrets, *to])
    name = ":".join(filter(None, ["digest" if daily else "notify", portfolio]))
    plan = NotifyPlan(group or name, start, portfolio, daily)
    channels = Channels(to)
    with open_store(universe) as store:
        Sender(store, plan, channels, stop).run(follow=follow)
