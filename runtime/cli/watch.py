"""`fusion watch`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, get_args

import typer

from ...configs.errors import InputError
from ..watch.console import say
from .options import Listen, Web, require_web_to_listen

_FOLDER_HELP = "A run folder. Without one, the newest under runs/."


def watch(
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help=_FOLDER_HELP)] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="Watch through this broker, in place of a folder.")
    ] = None,
    fleet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Watch through the broker of this deployed fleet.")
    ] = None,
    messages: Annotated[bool, typer.Option("--messages", help="Follow single messages.")] = False,
    actor: Annotated[str | None, typer.Option(metavar="ID", help="Only messages from or to it.")] = None,
    kind: Annotated[str | None, typer.Option(metavar="K", help="Only messages of this kind.")] = None,
    round_number: Annotated[
        int | None, typer.Option("--round", metavar="N", min=1, max=2**31, help="Only this round's messages.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the totals as one JSON object, or messages as JSON lines.")
    ] = False,
    once: Annotated[bool, typer.Option("--once", help="Show how things stand now, and end.")] = False,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for a run to begin in DIR.")] = False,
    replay: Annotated[
        float | None, typer.Option(metavar="SPEED", help="Play a recorded run again. 1 is its own pace.")
    ] = None,
    web: Web = False,
    listen: Listen = None,
) -> None:
    """Show a run's messages, DoI and ECoI, while it goes or afterwards."""
    messages = messages or any(given is not None for given in (actor, kind, round_number))
    replaying = replay is not None
    for wrong, why in (
        (sum(map(bool, (folder, broker, fleet))) > 1, "give only one of a run folder, --broker and --fleet."),
        (replaying and (broker or fleet or wait), "--replay needs the folder of a run that has ended."),
        (web and (messages or as_json or once or replaying), "--web takes none of the terminal's options."),
        (wait and not (folder or broker or fleet), "--wait needs the name of the run folder."),
        (replay is not None and not 0 < replay < 1e9, "--replay takes a speed above 0, such as 1."),
    ):
        if wrong:
            raise InputError(why)
    require_web_to_listen(web, listen)
    _check_kind(kind)

    from ..watch.folder_source import FolderSource, newest_run
    from ..watch.selection import Selection
    from ..watch.source import Source

    with ExitStack() as stack:
        source: Source
        if broker or fleet:
            from ...edge.mqtt.broker_address import parse_broker_url
            from ..engines.fleet.folder import operator_address
            from ..watch.broker_source import broker_source

            address = operator_address(fleet) if fleet else parse_broker_url(broker or "")
            source = stack.enter_context(broker_source(address))
        else:
            from ..watch.replay import Replay

            folder = folder or newest_run()
            source = Replay(folder, replay) if replay else FolderSource(folder, wait)
            source.check(actor, round_number)
        if web:
            from ..watch import listening
            from ..watch.web import serve

            listener = stack.enter_context(listening.listen(listen))
            say(f"Live page: {listening.page_url(listener)} (Ctrl-C ends it)")
            return serve(source, listener)

        from ..watch.terminal import follow_messages, show_totals

        if messages:
            return follow_messages(source, Selection(round_number, actor, kind), once, as_json)
        return show_totals(source, once, as_json)


def _check_kind(kind: str | None) -> None:
    from ...actors.messages import AnyMessage

    kinds = sorted(model.model_fields["kind"].default for model in get_args(get_args(AnyMessage)[0]))
    if kind is not None and kind not in kinds:
        raise InputError(f"--kind should be one of {', '.join(kinds)}, not '{kind}'.")
