"""What comes from the page: uploaded areas and charts, and the polygons that it sends back."""

import asyncio
import re
import shutil
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Annotated, Any

import shapely
from aiohttp import BodyPartReader, web
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from agent.errors import InputError
from agent.survey.record.old_chart import UPLOADED
from agent.web.jobs import run_module

MAX_UPLOAD_MIB = 16
MAX_FILES = 12
MAX_SETUP_BYTES = 2**20
_TIMEOUT_S = 120

_Corner = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]
_Rings = Annotated[list[Annotated[list[_Corner], Field(min_length=3)]], Field(min_length=1)]


class TooLarge(InputError):
    pass


class Setup(BaseModel):
    """Polygons are rings of [latitude, longitude], the outer one first."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    outline: _Rings | None = None
    keep_out: list[_Rings]
    budget_m: Annotated[float, Field(gt=0, le=1e7)] | None = None


def read_setup(body: bytes) -> tuple[Any | None, list[Any], float | None]:
    """The outline, the keep-out zones and the budget, as a console takes them."""
    try:
        setup = Setup.model_validate_json(body)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, first['loc'])) or 'the request'}: {first['msg']}") from None
    outline = None if setup.outline is None else _polygon(setup.outline, "the outline")
    zones = [_polygon(rings, f"keep-out zone {number}") for number, rings in enumerate(setup.keep_out, 1)]
    return outline, zones, setup.budget_m


def _polygon(rings: list[list[tuple[float, float]]], name: str) -> Any:
    outer, *holes = ([(lon, lat) for lat, lon in ring] for ring in rings)
    polygon = shapely.Polygon(outer, holes)
    if not polygon.is_valid:
        raise InputError(f"{name} crosses itself or encloses nothing: move its corners, or draw it again")
    return polygon


async def read_upload(request: web.Request, kind: str) -> bytes:
    """The polygons in a form's files, as JSON. A loose shapefile comes as several."""
    if not re.fullmatch(r"[0-9]{0,4}", part := request.query.get("part", "")):
        raise InputError("give the part as a whole number, counted from 1")
    async with _received(request) as folder:
        return await run_module("agent.web.read_shapes", kind, folder, part, timeout_s=_TIMEOUT_S)


async def keep_chart(request: web.Request, survey: Path, quantity: str) -> None:
    """In place of any earlier upload, once it is known to be a chart. The maths process finds it there."""
    async with _received(request, survey) as folder:
        await run_module("agent.web.check_chart", folder, quantity, timeout_s=_TIMEOUT_S)
        drop_chart(survey)
        Path(folder).chmod(0o755)
        Path(folder).rename(survey / UPLOADED)


def drop_chart(survey: Path) -> None:
    shutil.rmtree(survey / UPLOADED, ignore_errors=True)


@asynccontextmanager
async def _received(request: web.Request, within: Path | None = None) -> AsyncIterator[str]:
    if request.content_type != "multipart/form-data":
        raise InputError("send the file as a form (multipart/form-data)")
    _check_size(request.content_length or 0)
    with tempfile.TemporaryDirectory(prefix="leadline-", dir=within) as folder:
        try:
            await asyncio.wait_for(_receive(request, Path(folder)), _TIMEOUT_S)
        except TimeoutError:
            raise InputError("the upload was too slow: move nearer to the vehicle and try again") from None
        except InputError:
            raise
        except (ValueError, RuntimeError, AssertionError) as error:
            raise InputError("the upload arrived damaged: try again") from error
        yield folder


def _check_size(size: int) -> None:
    if size > MAX_UPLOAD_MIB * 2**20:
        raise TooLarge(f"an upload may be {MAX_UPLOAD_MIB} MiB at most: crop or simplify it, or name it in the profile")


async def _receive(request: web.Request, folder: Path) -> None:
    size = count = 0
    async for part in await request.multipart():
        count += 1
        if count > MAX_FILES or not isinstance(part, BodyPartReader):
            raise InputError(f"choose one file, or the parts of one shapefile: {MAX_FILES} at most")
        name = re.sub(r"[^\w .()-]", "_", re.split(r"[/\\]", part.filename or "")[-1])[-60:].lstrip(". ")
        with (folder / (name or "upload")).open("wb") as file:
            while chunk := await part.read_chunk(2**16):
                size += len(chunk)
                _check_size(size)
                file.write(chunk)
