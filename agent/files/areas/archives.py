"""Drawings in several files: loose, or in a ZIP archive, which is read in memory and never unpacked to disk."""

import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from agent.errors import InputError
from agent.files import limits
from agent.files.areas.shapes import check_count
from agent.files.formats import refuse_known
from agent.files.text import open_bytes, read_bytes

ZIP, SHAPEFILE = b"PK\x03\x04", b"\0\0\x27\x0a"
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_AREA_SUFFIXES = (".shp", ".gpkg", ".kml", ".geojson", ".plan", ".json", ".poly", ".fen", ".waypoints", ".gpx")


def unpacked_drawing(path: Path, *wanted: str) -> tuple[str, bytes, dict[str, bytes]]:
    """The name and content of the main file, and those of its `wanted` sidecars that are there, by suffix."""
    if path.suffix.lower() in SIDECARS:
        if not (main := beside(path, ".shp")):
            raise InputError("this is only a part of a shapefile; give its .shp, or a ZIP of all its parts")
        path = main
    if (data := read_bytes(path)).startswith(ZIP):
        refuse_known(path, data, is_text=False)
        return _in_zip(data, wanted)
    found = {suffix: beside(path, suffix) for suffix in wanted if data.startswith(SHAPEFILE)}
    return path.name, data, {suffix: read_bytes(each) for suffix, each in found.items() if each}


def beside(path: Path, suffix: str) -> Path | None:
    return next((other for other in map(path.with_suffix, (suffix, suffix.upper())) if other.is_file()), None)


def is_workbook(path: Path) -> bool:
    """By the names at the end of a ZIP archive."""
    with open_bytes(path, limits.SOUNDINGS_BYTES) as file:
        is_zip = file.read(len(ZIP)) == ZIP
        file.seek(max(path.stat().st_size - limits.MIB, 0))
        return is_zip and b"xl/workbook.xml" in file.read()


def _in_zip(data: bytes, wanted: tuple[str, ...]) -> tuple[str, bytes, dict[str, bytes]]:
    check_count(data.count(b"PK\x01\x02"), limits.ARCHIVE_MEMBERS, "files")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {
                PurePosixPath(member.filename.lower().replace("\\", "/")): member
                for member in archive.infolist()
                if "__MACOSX" not in member.filename and not PurePosixPath(member.filename).name.startswith(".")
            }
            name = _chosen(list(members))
            found = {suffix: members.get(name.with_suffix(suffix)) for suffix in wanted}
            sidecars = {suffix: unpacked(archive, each) for suffix, each in found.items() if each}
            return str(name), unpacked(archive, members[name]), sidecars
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
    if PurePosixPath("xl/workbook.xml") in names:
        raise InputError("this is a spreadsheet; save the corners as CSV")
    raise InputError(
        "this archive holds no shapefile, GeoPackage, KML, GPX or GeoJSON; unpack it and give the file that you mean"
    )


def unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.file_size > limits.TEXT_BYTES:
        raise InputError(
            f"it unpacks to more than the limit of {limits.TEXT_BYTES // limits.MIB} MiB; keep only what you need"
        )
    # Only deflate can be stopped at a size: the other methods would unpack all that a false header hides.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("this archive uses an unusual compression; unpack it, or make an ordinary ZIP")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)
