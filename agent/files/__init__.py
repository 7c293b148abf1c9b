"""Users' files in: areas, soundings and grids."""
