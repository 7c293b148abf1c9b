"""Takes an MBTiles file from the page."""

import asyncio
import shutil
from pathlib import Path
from uuid import uuid4

from aiohttp import web

from agent.errors import InputError
from agent.files.atomic import flush
from agent.season.season import Season
from agent.web.tiles import Tiles
from agent.web.uploads import TooLarge

MOST_MIB = 2000
_ROOM_FOR_SURVEYS = 500 * 2**20
_SILENCE_S = 60.0
_OURS = "basemap-{}.mbtiles"


async def keep_basemap(season: Season, request: web.Request) -> None:
    """The request's body is the file. The old basemap stays until the new one is whole."""
    size = request.content_length
    if not size:
        raise InputError("this file is empty")
    if size > MOST_MIB * 2**20:
        raise TooLarge(f"a basemap may be {MOST_MIB:,} MiB at most: export fewer zoom levels, or less land")
    if size > shutil.disk_usage(season.folder).free - _ROOM_FOR_SURVEYS:
        raise TooLarge("this basemap would leave too little room for surveys: export a smaller one")
    path = season.folder / _OURS.format(uuid4().hex[:8])
    try:
        with path.open("wb") as file:
            while chunk := await asyncio.wait_for(request.content.read(2**20), _SILENCE_S):
                await asyncio.to_thread(file.write, chunk)
        await asyncio.to_thread(_take, season, path)
    except TimeoutError:
        raise InputError("the upload stalled: move nearer to the boat and try again") from None
    finally:
        _tidy(season)


async def drop_basemap(season: Season) -> None:
    await asyncio.to_thread(season.set_basemap, None)
    _tidy(season)


def _take(season: Season, path: Path) -> None:
    try:
        Tiles(path)
    except InputError as error:
        why = str(error).removeprefix(f"{path}: ")
        raise InputError(why.replace("check the path and the file", "choose a .mbtiles file")) from error
    flush(path)
    season.set_basemap(path.name)


def _tidy(season: Season) -> None:
    if profile := season.host.profile:
        for path in season.folder.glob(_OURS.format("?" * 8)):
            if path != profile.web.mbtiles:
                path.unlink(missing_ok=True)
