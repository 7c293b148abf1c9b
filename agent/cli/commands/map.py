from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from agent.cli.commands import _client, _files
from agent.cli.frame import EstimatorOptions, JsonFlag, Prior, method_options
from agent.errors import InputError


def command(
    samples: Annotated[
        list[Path],
        Argument(help="One or more files: CSV, .xlsx, GPX, GIS points, NMEA, .tlog, .bin, .sl2, .sl3, or a survey."),
    ],
    out: Annotated[
        list[Path],
        Option(
            "--out",
            "-o",
            metavar="FILE",
            help="The map: .tif, .asc, .xyz, .png, .kmz or .pdf; its contours: .geojson, .dxf or .shp; "
            "the readings used: .csv; a report: .html. Repeatable.",
        ),
    ],
    area: Annotated[Path | None, Option(help="The outline to map. Default: one around the data.")] = None,
    shoreline: Annotated[
        bool, Option("--shoreline", help="The area's edge is a shore: the map shoals to it, where the readings allow.")
    ] = False,
    estimator: Annotated[str | None, Option(metavar="NAME", help="Default: auto, or the survey's own.")] = None,
    cell_m: Annotated[
        float | None, Option(help="Cell size. Default: about 1/200 of the square root of the area.")
    ] = None,
    screen: Annotated[bool, Option(help="Set aside spikes, double echoes and weed.")] = True,
    crs: _files.Crs = None,
    column: _files.Column = None,
    lat_column: _files.LatColumn = None,
    lon_column: _files.LonColumn = None,
    quantity: _files.Quantity = None,
    unit: _files.Unit = None,
    positive: _files.Positive = None,
    min_confidence: _files.MinConfidence = 90,
    part: _files.Part = None,
    as_json: JsonFlag = False,
    estimator_option: EstimatorOptions = None,
    prior: Prior = None,
    change: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="The change since --prior: .tif, .asc, .png, .geojson or .kmz. Repeatable."),
    ] = None,
    shallowest: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="The shallowest sounding in each cell: .tif, .asc or .xyz. Repeatable."),
    ] = None,
    units: _client.Units = None,
    map_crs: _client.MapCrs = None,
    contour_interval: _client.ContourInterval = None,
    datum: _client.Datum = None,
    surface_elevation: _client.SurfaceElevation = None,
    client: _client.Client = None,
    surveyor: _client.Surveyor = None,
    remove_drift: _client.RemoveDrift = None,
    layer: _files.Layer = None,
    sounder: _files.Sounder = None,
) -> None:
    """Make a map, with its uncertainty, from soundings files or a survey."""
    from agent.estimators import ESTIMATORS
    from agent.files.areas import read_waters
    from agent.files.atomic import check_outputs
    from agent.files.crs import projected_crs_named
    from agent.results.inspection import describe
    from agent.results.map_files import LEAST_DEPTH_WRITERS, MAP_WRITERS
    from agent.results.mapping import MAP_SUFFIXES, map_file

    check_outputs(out, MAP_SUFFIXES, [*samples, area, prior])
    check_outputs(change or [], list(MAP_WRITERS), [*samples, area, prior, *out], "--change")
    check_outputs(shallowest or [], list(LEAST_DEPTH_WRITERS), [*samples, area, prior, *out], "--shallowest")
    target = projected_crs_named(map_crs, "--map-crs") if map_crs else None
    wanted: dict[str, Any] = {"units": units, "crs": target, "contour_interval": contour_interval}
    wanted |= {"datum": datum, "surface_elevation": surface_elevation, "client": client, "surveyor": surveyor}
    wanted |= {"remove_drift": remove_drift}
    options = method_options(estimator_option, "--estimator-option")
    ESTIMATORS.load(estimator or "auto")
    hints = _files.hints_from(
        crs, column, lat_column, lon_column, quantity, unit, positive, min_confidence, layer, sounder
    )
    waters = read_waters(area, hints.crs) if area else None
    with _files.progress_bar() as stage:
        mapped = map_file(
            samples[0],
            hints,
            waters.outline(part) if waters and part else waters,
            shoreline=shoreline,
            estimator=estimator,
            cell_m=cell_m,
            screen=screen,
            stage=stage,
            estimator_options=options,
            prior=prior,
            wanted=wanted,
            more=samples[1:],
        )
        if shallowest and mapped.chart.quantity != "depth":
            raise InputError(f"--shallowest is for depths, and this is a map of {mapped.chart.quantity}")
        if datum and mapped.chart.quantity != "depth":
            raise InputError(f"--datum is for depths, and this is a map of {mapped.chart.quantity}")
        for path in shallowest or ():
            mapped.write_least_depths(path)
        for count, path in enumerate(out):
            stage("Writing", count / len(out))
            mapped.write(path)
        for path in change or ():
            if mapped.change is None:
                why = "the old chart does not match the readings" if mapped.site.priors else "add --prior"
                raise InputError(f"--change {path}: there is no change to map; {why}")
            MAP_WRITERS[path.suffix.lower()](path, mapped.delivery.in_units(mapped.change.chart))
    read = describe(mapped.series)
    figures = {name: read[name] for name in ("quantity", "unit", "rows", "valid", "kept", "set_aside")}
    figures |= {"quantity": mapped.delivered.quantity, "unit": mapped.delivered.unit, "warnings": mapped.warnings()}
    notes = read["notes"] + [f"the area: {note}" for note in (mapped.outline.notes if mapped.outline else ())]
    figures |= mapped.delivered.figures()
    if mapped.change:
        figures["change"] = mapped.change.figures()
    if drift := mapped.drift:
        span = drift.span / mapped.delivery.units.size(mapped.series.unit)
        figures["drift"] = {"span": float(f"{span:.3g}"), "removed": drift.is_removed}
    files = [str(path) for path in (*out, *(change or ()), *(shallowest or ()))]
    _files.tell(figures | {"files": files, "notes": notes}, as_json)
