"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Field = Annotated[
    Path | None, Option(help="Ground truth: an ESRI ASCII grid with its .prj. Default: a generated lake.")
]
Shoreline = Annotated[bool, Option("--shoreline", help="The edge is a shore, where depth falls toward zero.")]
Start = Annotated[str | None, Option(metavar="X,Y", help="Home, in the field's coordinates.")]
Budget = Annotated[
    float | None, Option(help="Track length, the way home included. Default: 10 × the square root of the area.")
]
Noise = Annotated[float | None, Option(min=0, help="Sensor noise. Default: 2% of the field's standard deviation.")]
Seed = Annotated[int, Option(min=0, help="Seed of the noise and the planner.")]
Planner = Annotated[str | None, Option(help="A planner's name. Default: adaptive, or hilbert in a volume.")]
Estimator = Annotated[str, Option(help="An estimator's name.")]
Out = Annotated[Path, Option(help="Folder for the results.")]
Quick = Annotated[bool, Option("--quick", help="A small version, to see that it runs.")]
Fields = Annotated[
    list[Path] | None,
    Option("--field", help="A ground truth grid, or a folder of them; repeatable. Default: generated fields."),
]
Altitudes = Annotated[
    str | None,
    Option(metavar="LOW,HIGH", help="Survey a generated gas plume between these heights, over the field's area."),
]
NoiseGrowth = Annotated[float, Option(min=0, help="This times the value adds to the variance of the sensor's noise.")]
