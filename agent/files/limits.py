"""How much input is read before it is refused. Each is far above any real file."""

MIB = 2**20

TEXT_BYTES = 64 * MIB
"""A profile or an area, and all that is unpacked from one archive."""
ARCHIVE_MEMBERS = 10_000
NESTING = 100
"""Levels of JSON or XML."""
VERTICES = 500_000
SHAPES = 10_000
SOUNDINGS_BYTES = 2048 * MIB
ROWS = 10_000_000
COLUMNS = 1_000
LINE_CHARACTERS = 100_000
CHART_BYTES, CHART_CELLS = 256 * MIB, 36_000_000
MAP_CELLS = 16_000_000
