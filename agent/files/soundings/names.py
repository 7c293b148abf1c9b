"""What the names in a header say."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


METRES_IN = {
    **dict.fromkeys(_set("m meter meters metre metres metros metri"), 1.0),
    **dict.fromkeys(_set("ft feet foot pieds pies"), 0.3048),
    **dict.fromkeys(_set("cm centimeter centimeters centimetre centimetres"), 0.01),
    **dict.fromkeys(_set("mm millimeter millimeters millimetre millimetres"), 0.001),
    **dict.fromkeys(_set("dm decimeters decimetres"), 0.1),
    **dict.fromkeys(_set("fathom fathoms fm fms ftm fath fth"), 1.8288),
    **dict.fromkeys(_set("inch inches"), 0.0254),
    **dict.fromkeys(_set("yd yard yards"), 0.9144),
}
LATITUDE = _set("lat latitude latitud latitudine breite breitengrad breedtegraad gpslat latdd")
LONGITUDE = _set("lon lng long longitude longitud longitudine lange laenge langengrad lengtegraad gpslon londd")
EAST, NORTH = (
    _set("x east easting eastings rechtswert utmx utme"),
    _set("y north northing northings hochwert utmy utmn"),
)
CONFIDENCE = _set("confidence conf")
DEPTH = _set(
    "depth depths dpth dep sounding soundings bathy bathymetry waterdepth dbt dpt dbs profondeur tiefe wassertiefe "
    "profundidad profundidade profondita diepte djup dybde syvyys"
)
MAYBE_DEPTH = _set("z distance dist range rangefinder sonar sonarrange echo")
QUANTITIES = {
    "temperature": _set("temp temperature temperatur temperatura"),
    "conductivity": _set("cond conductivity spcond ec"),
    "salinity": _set("sal salinity"),
    "ph": _set("ph"),
    "oxygen": _set("oxygen do odo"),
    "turbidity": _set("turbid turbidity"),
    "chlorophyll": _set("chl chlorophyll"),
    "elevation": _set("elev elevation"),
}
TIME = _set("time timestamp date datetime utc epoch unix seconds temps zeit datum heure hora fecha")
HOUSEKEEPING = TIME | CONFIDENCE | LATITUDE | LONGITUDE | EAST | NORTH
HOUSEKEEPING |= _set(
    "valid id fid objectid index record no nr seq speed sog cog heading course yaw roll pitch sats satellites hdop fix"
)
_NOT_THE_READING = _set(
    "next goal target home wp err error sd std sigma acc accuracy uncertainty offset max min quality confidence valid "
    "flag status vel velocity speed mps accel gyro mag dir hemisphere ref unit units"
)
_OTHER_UNITS = _set("deg degrees degree dd s ms utc c f percent psu ppt ntu")
# Names whose capitals part their words, once saved in one case.
_RUN_TOGETHER = re.compile(r"\b(?!invalid)(position(?=[xy]\b)|[a-z]{2,}?(?=(?:in)?valid\b))")


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """
    >>> words("WaterDepth_ft"), words("Länge (°)")
    (('water', 'depth', 'ft'), ('lange',))
    >>> words("DEPTHVALID"), words("positionx"), words("invalid")
    (('depth', 'valid'), ('position', 'x'), ('invalid',))
    """
    plain = unicodedata.normalize("NFKD", name[:200].replace("pH", "ph"))
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold()
    return tuple(re.findall(r"[^\W\d_]+|\d+", _RUN_TOGETHER.sub(r"\1 ", plain)))


def columns_named(names: Sequence[str], meanings: frozenset[str]) -> list[int]:
    excluded = _NOT_THE_READING - meanings
    return [index for index, name in enumerate(names) if meanings & (own := set(words(name))) and not own & excluded]


def plainest(names: Sequence[str], meanings: frozenset[str]) -> list[int]:
    """Of `Latitude` and `Antenna latitude`, the first."""
    found = {
        index: len(set(words(names[index])) - _OTHER_UNITS - METRES_IN.keys())
        for index in columns_named(names, meanings)
    }
    return [index for index, length in found.items() if length == min(found.values())]


def depth_columns(names: Sequence[str]) -> list[int]:
    whole_column = [index for index, name in enumerate(names) if "water column" in " ".join(words(name))]
    return sorted({*columns_named(names, DEPTH), *whole_column})


def has_position(names: Sequence[str]) -> bool:
    pairs = ((plainest(names, east), plainest(names, north)) for east, north in ((LONGITUDE, LATITUDE), (EAST, NORTH)))
    return len(names) >= 3 and any(east and north and east != north for east, north in pairs)


def is_lowrances(names: Sequence[str]) -> bool:
    """As its Sonar Viewer exports a log."""
    found = set(map(words, names))
    return {("position", "x"), ("position", "y")} <= found and bool({("position", "valid"), ("depth", "valid")} & found)


def is_of_readings(name: str) -> bool:
    return quantity_of(name)[0] in (*QUANTITIES, "depth")


def length_unit(text: str) -> str | None:
    if re.search(r"[(\[]in[)\]]|[_ ]in$", text.lower()):
        return "inches"
    return next((word for word in reversed(words(text)) if word in METRES_IN), None)


def quantity_of(name: str) -> tuple[str, str]:
    """The quantity that a column holds, and its unit as written."""
    if depth_columns([name]) or columns_named([name], MAYBE_DEPTH - {"dist"}):
        return "depth", "m"
    bracketed = re.search(r"[(\[]([^)\]]*)[)\]]", name)
    bare = name[: bracketed.start()] if bracketed else name
    known = next((quantity for quantity, meanings in QUANTITIES.items() if meanings & set(words(bare))), None)
    if known and not bracketed and len(parts := re.split(r"[ _]+", name)) > 1:
        return known, "" if QUANTITIES[known] & set(words(parts[-1])) else parts[-1]
    return known or "_".join(words(bare)) or "value", bracketed[1] if bracketed else ""
