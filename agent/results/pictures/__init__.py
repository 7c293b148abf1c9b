"""Maps as pictures. The daemon draws one at a survey's end, so they use Pillow: matplotlib takes 40 MiB more."""

from agent.results.pictures.canvas import INK, png_of
from agent.results.pictures.colours import Scale
from agent.results.pictures.sheet import map_picture
from agent.results.pictures.stack import stack_picture

__all__ = ["INK", "Scale", "map_picture", "png_of", "stack_picture"]
