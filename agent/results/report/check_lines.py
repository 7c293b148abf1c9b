"""The report's account of the places where tracks cross, and of what drifts with time."""

import io
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from agent.results.crossings import Crossings
from agent.results.drift import Drift
from agent.results.pictures import INK
from agent.results.report import html
from agent.results.units import Units

_WORTH_MENDING_S = 0.1


def check_line_chapter(crossings: Crossings, unit: str, units: Units) -> Iterator[str]:
    if not len(differences := crossings.differences):
        yield html.paragraph("No tracks cross, so no two readings of one place can be compared.")
        return
    yield html.figures(
        [
            ("Crossings", f"{len(differences):,}"),
            ("Later pass minus earlier, mean", units.figure(float(differences.mean()), unit, 2)),
            ("Standard deviation", units.figure(float(differences.std()), unit, 2)),
            ("Root mean square difference", units.figure(float(np.sqrt(np.mean(differences**2))), unit, 2)),
            ("95 % differ by at most", units.figure(float(np.quantile(np.abs(differences), 0.95)), unit, 2)),
            ("Largest difference", units.figure(float(np.abs(differences).max()), unit, 2)),
        ]
    )
    for source, lag in crossings.lags.items():
        words = (
            f"Estimated latency{f' of {source}' if source else ''}: {lag.seconds + 0:.2f} s beyond what is corrected "
            f"already (95 % interval {lag.low_s:.2f} to {lag.high_s:.2f} s)."
        ).replace("-0.00", "0.00")
        if lag.low_s * lag.high_s > 0 and abs(lag.seconds) > _WORTH_MENDING_S:
            yield html.paragraph(
                f"{words} With that correction, passes would differ by {units.figure(lag.rms_after, unit, 2)}. "
                "Add this latency to the sensor's latency_s, and run leadline correct.",
                "warning",
            )
        else:
            yield html.paragraph(f"{words} No correction is needed.")


def drift_chapter(drift: Drift, what: str, unit: str, units: Units) -> Iterator[str]:
    minutes = (drift.times_s - drift.times_s[0]) / 60
    offsets, margin = drift.offsets / units.size(unit), 1.96 * drift.sd / units.size(unit)
    figure = Figure((8, 2.4), dpi=120, layout="compressed")
    axes = figure.subplots()
    axes.fill_between(minutes, offsets - margin, offsets + margin, color="#cfe3f1")
    axes.plot(minutes, offsets, color=INK)
    axes.set(xlabel="Minutes since the first reading", xlim=(0, minutes[-1]))
    axes.set_ylabel(f"Change ({units.name(unit)})" if unit else "Change", parse_math=False)
    figure.savefig(png := io.BytesIO(), format="png")
    state = "has been taken out" if drift.is_removed else "is still in the map"
    yield html.picture(png.getvalue(), f"The drift of {what}, with its 95 % interval. It {state}.")
    yield html.paragraph(
        f"At {drift.revisits} places that the track came back to, the two readings differ by "
        f"{units.figure(drift.before, unit, 2)} with the drift and by {units.figure(drift.after, unit, 2)} without it "
        "(root mean square)."
    )
