"""The error landscape and the linearity plot, as picture files."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from napari_shzern.files.atomic import PathLike
from napari_shzern.files.pictures import picture
from napari_shzern.wavefront import Method
from napari_shzern.zernike import UNIT_LABELS, Unit, unit_factor

if TYPE_CHECKING:  # reading a frame should not load the optimisers
    from napari_shzern.calibration import ErrorSlice, FocalLengthFit


def write_landscape(
    landscapes: Mapping[Method, Sequence["ErrorSlice"]],
    path: PathLike,
    *,
    unit: Unit = "um",
    wavelength_nm: float | None = None,
) -> None:
    """One row of slices for each method, with the optimum marked."""
    from matplotlib.ticker import MaxNLocator

    factor = unit_factor("um", unit, wavelength_nm)
    with picture(path, 10.0, 2.9 * len(landscapes)) as figure:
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


def write_linearity(fit: "FocalLengthFit", path: PathLike) -> None:
    """What was measured against what was applied, over the departures from the line."""
    order = np.argsort(fit.applied)
    with picture(path, 6.0, 4.5) as figure:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        top.plot(fit.applied[order], fit.fitted[order], color="grey")
        top.plot(fit.applied, fit.measured, "o")
        top.set(title=f"Focal length {fit}", ylabel=fit.labels[1])
        bottom.axhline(0, color="grey")
        bottom.plot(fit.applied, fit.measured - fit.fitted, "o")
        bottom.set(xlabel=fit.labels[0], ylabel="Off the line")
