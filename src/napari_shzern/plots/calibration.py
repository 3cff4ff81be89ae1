"""The error landscape and the linearity plot."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from napari_shzern.calibration import ErrorSlice, FocalLengthFit
from napari_shzern.plots.blank import blank_figure
from napari_shzern.wavefront import Method
from napari_shzern.zernike import UNIT_LABELS, Unit, unit_factor


def draw_landscape(
    landscapes: Mapping[Method, Sequence[ErrorSlice]],
    *,
    unit: Unit = "um",
    wavelength_nm: float | None = None,
) -> Figure:
    """One row of slices for each method, with the optimum marked."""
    factor = unit_factor("um", unit, wavelength_nm)
    figure = blank_figure(10.0, 2.9 * len(landscapes))
    rows = figure.subplots(len(landscapes), 3, squeeze=False)
    for row, (method, slices) in zip(rows, landscapes.items(), strict=True):
        highest = factor * float(np.nanmax([each.errors_um for each in slices]))
        levels = MaxNLocator(16).tick_values(0, highest)
        for axes, each in zip(row, slices, strict=True):
            filled = axes.contourf(each.x_px, each.y_px, factor * each.errors_um, levels)
            axes.plot(*each.optimum_px, "w+", markersize=14, markeredgewidth=2)
            axes.set(xlabel=f"{each.x_name} (px)", ylabel=f"{each.y_name} (px)")
            if each.y_name == "row":
                axes.invert_yaxis()  # as in the frame
        row[1].set_title(f"Method {method}: + marks the optimum")
        label = f"RMS error ({UNIT_LABELS[unit]})"
        figure.colorbar(filled, ax=list(row), label=label, pad=0.02)
    return figure


def draw_linearity(fit: FocalLengthFit) -> Figure:
    """What was measured against what was applied, over the departures from the line."""
    order = np.argsort(fit.applied)
    figure = blank_figure(6.0, 4.5)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    top.plot(fit.applied[order], fit.fitted[order], color="grey")
    top.plot(fit.applied, fit.measured, "o")
    top.set(title=f"Focal length {fit}", ylabel=fit.labels[1])
    bottom.axhline(0, color="grey")
    bottom.plot(fit.applied, fit.measured - fit.fitted, "o")
    bottom.set(xlabel=fit.labels[0], ylabel="Off the line")
    return figure
