"""The released names of `agent.results.pictures`, where programs first found them."""

from agent.results.pictures import INK, Scale, map_picture, png_of

__all__ = ["INK", "Scale", "map_picture", "png_of"]
