"""Formats that are known but not read, each with the way to one that is."""

import re
from pathlib import Path
from typing import NamedTuple

from agent.errors import InputError


class _Format(NamedTuple):
    name: str
    mend: str
    begins: bytes = b""
    """A pattern for its first bytes."""
    suffixes: str = ""
    """Only for a file that is not text."""


_AS_CSV = "save the sheet as .xlsx or CSV"
_BY_GIS = "open it in QGIS, and export it as a GeoPackage or CSV"
_BY_BABEL = "or convert it to GPX with GPSBabel"
_BY_SWATH = "export its soundings as XYZ text from the program that processes it"
_FORMATS = (
    _Format("an old Excel or Office file (.xls), or one locked by a password", _AS_CSV, rb"\xd0\xcf\x11\xe0"),
    _Format("an OpenDocument file (.ods)", _AS_CSV, rb"PK.{28}mimetypeapplication/vnd.oasis", ".ods"),
    _Format("a Numbers or binary Excel workbook", _AS_CSV, suffixes=".numbers .xlsb"),
    _Format("a Word document", "copy its table into a spreadsheet, and " + _AS_CSV, suffixes=".docx"),
    _Format("a QGIS project, with no data of its own", "export the layer as a GeoPackage", suffixes=".qgz"),
    _Format("a compressed archive", "unpack it", rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|.{257}ustar"),
    _Format("a PDF", "give the file of readings or shapes that it was made from", rb"%PDF-"),
    _Format("a picture", "give the file of readings or shapes that it was made from", rb"\x89PNG|\xff\xd8\xff|GIF8"),
    _Format("a TIFF, a finished grid or a picture", "give a grid as an old chart, with --prior", rb"II[*+]\0|MM\0[*+]"),
    _Format("a web page", "download the file itself, and not the page that shows it", rb"(?i)\s*<(!doctype )?html"),
    _Format("a PX4 log (.ulg)", "give the ground station's .tlog, or export it with pyulog's ulog2csv", rb"ULog\x01"),
    _Format("a ROS bag", "export the topics of position and depth into one CSV", rb"#ROSBAG|\x89MCAP", ".db3"),
    _Format("a Garmin FIT file", f"export it as GPX from Garmin Connect, {_BY_BABEL}", rb"[\x0c\x0e].{7}\.FIT"),
    _Format("Garmin's own user data", "export it as GPX from HomePort or the plotter", rb"MsRcf", ".adm .gdb"),
    _Format("a Garmin sonar recording", "export it as CSV with SonarTRX or PINGVerter", suffixes=".rsd"),
    _Format("a Garmin Quickdraw map", "export it as CSV with qdc-converter", suffixes=".qdc"),
    _Format("a Humminbird track", f"export it as GPX from HumminbirdPC, {_BY_BABEL}", suffixes=".ht .hwr"),
    _Format(
        "a Humminbird sonar recording",
        "export it as CSV with HumViewer, SonarTRX or PINGVerter",
        rb"\xc0\xde\xab\x21|[\xc1\xc3](?=.{0,62}\0\0)(.{63}|.{95})\Z",
        ".son .idx",
    ),
    _Format("an old Lowrance sonar log (.slg)", "export it as CSV from Sonar Viewer or ReefMaster", suffixes=".slg"),
    _Format("Lowrance's own user data", f"export it as GPX from the plotter, {_BY_BABEL}", suffixes=".usr"),
    _Format("a Raymarine archive", "export it as GPX from the plotter", rb"RL90 FLASH FILE", ".fsh"),
    _Format("a SonarView log", "export it as CSV from SonarView", suffixes=".svlog"),
    _Format("a multibeam or sidescan log", _BY_SWATH, suffixes=".xtf .jsf .s7k .all .kmall .gsf"),
    _Format("a LAS point cloud", "export it as XYZ text with CloudCompare or PDAL", rb"LASF"),
    _Format(
        "a NetCDF, HDF or BAG file", f"{_BY_GIS}, or a grid as a GeoTIFF for --prior", rb"CDF[\x01\x02\x05]|\x89HDF"
    ),
    _Format("a CAD drawing (DXF or DWG)", _BY_GIS, rb"AC10\d\d\0|AutoCAD Binary|\s*(999\s.*?\s)?0\s+SECTION\s"),
    _Format("an S-57 chart", _BY_GIS, rb"\d{5}3LE1"),
    _Format("a FlatGeobuf, MapInfo or Parquet file", _BY_GIS, rb"fgb\x03|PAR1[\0-\x1f]|!table\s", ".gdbtable"),
    _Format("an Access database", "export the table as CSV", rb"\0\x01\0\0Standard (Jet|ACE)"),
    _Format("a MATLAB or R data file", "write the table as CSV", rb"MATLAB \d\.\d MAT", ".mat .rds .rda .rdata"),
)


def refuse_known(path: Path, head: bytes, *, is_text: bool) -> None:
    """Raises InputError for a format in the list."""
    by_content = (each for each in _FORMATS if each.begins and re.match(each.begins, head[:4096], re.DOTALL))
    by_name = (each for each in _FORMATS if not is_text and path.suffix.lower() in each.suffixes.split())
    if found := next(by_content, None) or next(by_name, None):
        raise InputError(f"this is {found.name}, which Leadline does not read; {found.mend}")
