"""ZIP archives, read in memory and never unpacked to disk."""

import io
import zipfile
import zlib
from pathlib import PurePosixPath

from agent.errors import InputError
from agent.files import limits
from agent.files.areas.shapes import check_count

_AREA_SUFFIXES = (".shp", ".kml", ".geojson", ".plan", ".json", ".poly", ".fen", ".waypoints")


def area_in_zip(data: bytes) -> tuple[str, bytes, bytes | None]:
    """The name and content of the archive's one area file, and of the `.prj` beside it."""
    check_count(data.count(b"PK\x01\x02"), limits.ARCHIVE_MEMBERS, "files")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {
                PurePosixPath(member.filename.lower().replace("\\", "/")): member
                for member in archive.infolist()
                if "__MACOSX" not in member.filename and not PurePosixPath(member.filename).name.startswith(".")
            }
            name = _chosen(list(members))
            prj = members.get(name.with_suffix(".prj"))
            return str(name), _unpacked(archive, members[name]), _unpacked(archive, prj) if prj else None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError("this archive is damaged or locked by a password; make it again without one") from error


def _chosen(names: list[PurePosixPath]) -> PurePosixPath:
    if PurePosixPath("doc.kml") in names:
        return PurePosixPath("doc.kml")
    for suffix in _AREA_SUFFIXES:
        found = [name for name in names if name.suffix == suffix]
        if len(found) > 1:
            listed = ", ".join(ascii(name.name) for name in found[:5])
            raise InputError(f"this archive holds {len(found)} {suffix} files ({listed}); unpack it and give one")
        if found:
            return found[0]
    if PurePosixPath("xl/workbook.xml") in names or PurePosixPath("content.xml") in names:
        raise InputError("this is a spreadsheet's own format; save the sheet as CSV")
    raise InputError("this archive holds no shapefile, KML or GeoJSON; unpack it and give the file that you mean")


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.file_size > limits.TEXT_BYTES:
        raise InputError(
            f"it unpacks to more than the limit of {limits.TEXT_BYTES // limits.MIB} MiB; keep only your area in it"
        )
    # Only deflate can be stopped at a size: the other methods would unpack all that a false header hides.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("this archive uses an unusual compression; unpack it, or make an ordinary ZIP")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)
