"""The pictures of one measurement: its frames with their spots, its maps and its coefficients."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from napari_shzern.arrays import Floats, Frame
from napari_shzern.measurement import Measurement
from napari_shzern.plots.blank import blank_figure
from napari_shzern.plots.exposure import REVEALING_GAMMA, measure_exposure
from napari_shzern.plots.names import CONVENTION_NAMES, METHOD_COLOURS, value_and_error
from napari_shzern.plots.spot_status import (
    STATUS_COLOURS,
    drawn_positions,
    lenslet_statuses,
    worth_a_mark,
)
from napari_shzern.wavefront import Method, WavefrontMap
from napari_shzern.zernike import UNIT_LABELS, Coefficients, Convention, Mode, Unit, mode_index

_SIDE_IN = 3.4
_MOST_PIXELS = 1200  # across a picture of a frame
_MOST_TICKS = 36


def draw_spots(fit: Measurement, frame: Frame | None) -> Figure:
    """The pupil and a ring round each spot in the colour of its status, over the frame if given."""
    marked = worth_a_mark(fit)
    positions = drawn_positions(fit)[marked]
    figure, axes = _frame_axes(frame, positions, fit)
    width = 0.65 * fit.lattice.pitch_px
    axes.add_collection(
        EllipseCollection(
            width,
            width,
            0,
            units="xy",
            offsets=positions[:, ::-1],
            offset_transform=axes.transData,
            facecolors="none",
            edgecolors=[STATUS_COLOURS[status] for status in lenslet_statuses(fit)[marked]],
            linewidths=0.5,
        )
    )
    return figure


def draw_reference(fit: Measurement, frame: Frame) -> Figure:
    """The reference, with the pupil unless the image is a crop, in whose pixels that lies."""
    if frame.shape == fit.lenslets.frame_shape:
        return _frame_axes(frame, fit.lenslets.centres_px[worth_a_mark(fit)], fit)[0]
    figure = blank_figure(_SIDE_IN, _SIDE_IN)
    _draw_frame(figure, frame, np.argwhere(frame >= np.nanpercentile(frame, 99)).astype(float))
    return figure


def draw_map(picture: WavefrontMap, unit: Unit) -> Figure:
    """A wavefront, with a colour bar that is even about zero."""
    figure = blank_figure(_SIDE_IN, _SIDE_IN)
    axes = figure.subplots()
    limit = float(np.nanmax(np.abs(picture.values), initial=0.0)) or 1.0
    shown = axes.imshow(picture.values, cmap="RdBu_r", vmin=-limit, vmax=limit)
    axes.set_axis_off()
    figure.colorbar(shown, location="bottom", shrink=0.8, label=UNIT_LABELS[unit])
    return figure


def draw_bars(
    shown: Mapping[Method, Coefficients], modes: Sequence[Mode], convention: Convention
) -> Figure:
    """These modes of each method's coefficients, with their standard errors."""
    figure = blank_figure(3 * _SIDE_IN, 1.8)
    axes, width = figure.subplots(), 0.8 / len(shown)
    for place, (method, each) in enumerate(shown.items()):
        bars = np.nan_to_num([value_and_error(each, mode) for mode in modes]).reshape(-1, 2)
        axes.bar(
            np.arange(len(modes)) + (place + 0.5) * width - 0.4,
            bars[:, 0],
            width,
            yerr=bars[:, 1] if modes else None,
            color=METHOD_COLOURS[method],
            error_kw={"linewidth": 0.7},
            label=f"Method {method}",
        )
        axes.set_ylabel(UNIT_LABELS[each.unit])
    ticks = range(0, len(modes), len(modes) // _MOST_TICKS + 1)
    axes.set_xticks(ticks, [str(mode_index(*modes[x], convention)) for x in ticks])
    axes.set_xlabel(f"{CONVENTION_NAMES[convention]} index")
    axes.axhline(0, color="grey", linewidth=0.5)
    axes.margins(x=0.01)
    axes.spines[["top", "right"]].set_visible(False)
    if len(shown) > 1:
        axes.legend(frameon=False, ncols=2)
    return figure


def _draw_frame(figure: Figure, frame: Frame | None, spots_px: Floats) -> Axes:
    """Axes in the frame's pixels, with the contrast that shows these spots."""
    axes = figure.subplots()
    axes.set(facecolor="black", aspect="equal", xticks=[], yticks=[])
    if frame is not None:
        low, high = measure_exposure(frame, spots_px).limits
        step = max(frame.shape) // _MOST_PIXELS + 1
        rows, cols = (max(side // step, 1) for side in frame.shape)
        blocks = frame[: rows * step, : cols * step].reshape(rows, -1, cols, step)
        grey = np.clip((blocks.max(axis=(1, 3)).astype(float) - low) / (high - low), 0, 1)
        extent = (-0.5, cols * step - 0.5, rows * step - 0.5, -0.5)
        axes.imshow(grey**REVEALING_GAMMA, cmap="gray", vmin=0, vmax=1, extent=extent)
    return axes


def _frame_axes(frame: Frame | None, spots_px: Floats, fit: Measurement) -> tuple[Figure, Axes]:
    """The frame with the pupil, cut down to that and the spots."""
    figure, pupil = blank_figure(_SIDE_IN, _SIDE_IN), fit.pupil
    axes = _draw_frame(figure, frame, spots_px)
    for radius in filter(None, (pupil.radius, pupil.radius * pupil.obscuration)):
        axes.add_patch(Circle((pupil.col, pupil.row), radius, fill=False, ec="#ffd91a", lw=0.7))
    corners = np.add.outer((-pupil.radius, pupil.radius), (pupil.row, pupil.col))
    points = np.concatenate([spots_px, corners])
    row, col = (points.min(axis=0) + points.max(axis=0)) / 2
    reach = np.ptp(points, axis=0).max() / 2 + fit.lattice.pitch_px
    axes.set(xlim=(col - reach, col + reach), ylim=(row + reach, row - reach))
    return figure, axes
