import sys
import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from agent.cli.frame import JsonFlag, report
from agent.errors import InputError
from agent.signals import GLANCE_S


def command(
    survey: Annotated[Path, Argument(help="The survey's folder.")],
    host: Annotated[str, Option(help="0.0.0.0 lets other devices in, with a token.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8642,
    token_file: Annotated[Path | None, Option(help="File with the page's token; created if missing.")] = None,
    mbtiles: Annotated[Path | None, Option(help="A basemap of raster tiles.")] = None,
    tile_url: Annotated[str | None, Option(help="A basemap's address, with {z}, {x} and {y} in it.")] = None,
    tile_credit: Annotated[str, Option(help="The basemap's credit.")] = "",
    as_json: JsonFlag = False,
) -> None:
    """Show a finished survey in the browser, with its results to download. Ctrl-C stops it."""
    from pydantic import ValidationError

    from agent.profile.web import WebSettings
    from agent.runtime.process import stopped_by_signals
    from agent.survey.record.store import Store
    from agent.web import Page
    from agent.web.feed import load_maps
    from agent.web.last_map import build_snapshot

    try:
        settings = WebSettings(
            host=host, port=port, token_file=token_file, mbtiles=mbtiles, tile_url=tile_url, tile_credit=tile_credit
        )
    except ValidationError as error:
        first = error.errors()[0]
        option = str(first["loc"][0]).replace("_", "-")
        raise InputError(f"--{option}: {first['msg'].removeprefix('Value error, ')}") from None
    with Store(survey) as store:
        folder = store.path.parent
    if load_maps(folder) is None:
        print("Making the map...", file=sys.stderr)
        build_snapshot(folder)
    stopping: list[bool] = []  # not an Event, whose lock a signal handler could find held
    page = Page(settings, folder, None)
    with stopped_by_signals(lambda: stopping.append(True)):
        try:
            report({"page": page.start()}, as_json)
            sys.stdout.flush()
            while not stopping:
                time.sleep(GLANCE_S)
        finally:
            page.stop()
