"""The paper's two kinds of figure."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from napari_shzern.geometry import Pupil
from napari_shzern.plots.blank import blank_figure
from napari_shzern.plots.names import METHOD_COLOURS
from napari_shzern.simulation import Experiment
from napari_shzern.wavefront import METHODS, Method, wavefront_map

_PER_ROW = 3
_MARKERS: dict[Method, str] = {"A": "s", "B": "o"}


def draw_reconstructions(experiments: Sequence[Experiment]) -> Figure:
    """Each aberration as applied and as measured by both methods, with the RMS errors."""
    rows = -(-len(experiments) // _PER_ROW)
    disc = Pupil(0, 0, 60)
    figure = blank_figure(11.0, 1.75 * rows)
    panels = figure.subfigures(rows, _PER_ROW, squeeze=False, wspace=0.06)
    figure.supxlabel("Under A and B: the RMS error, with each method's optimised pupil", size=9)
    for panel, experiment in zip(np.ravel(panels), experiments, strict=False):
        shown = [experiment.known, *map(experiment.measured, METHODS)]
        maps = [wavefront_map(each, disc).values for each in shown]
        limit = np.nanmax(np.abs(maps[0]))
        captions = [f"input, ±{limit:.1f} rad"] + [
            f"{method}: {experiment.errors_rad(method)[1]:.3f} rad" for method in METHODS
        ]
        row = panel.subplots(1, 3)
        row[1].set_title(experiment.name, fontsize=10, fontweight="bold", pad=3)
        for axes, values, caption in zip(row, maps, captions, strict=True):
            axes.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit)
            axes.set(xticks=[], yticks=[], frame_on=False)
            axes.set_xlabel(caption, fontsize=9)
    return figure


def draw_convergence(experiment: Experiment) -> Figure:
    """Each applied coefficient against the highest degree reported, for both methods."""
    curves = {method: experiment.convergence(method) for method in METHODS}
    figure = blank_figure(3.2 * len(curves["A"]), 2.9)
    figure.suptitle(experiment.name, fontweight="bold")
    row = figure.subplots(1, len(curves["A"]), squeeze=False, sharex=True)[0]
    for axes, mode in zip(row, curves["A"], strict=True):
        applied = experiment.known[mode]
        axes.axhline(applied, color="grey", linestyle="--", label="input")
        for method, marker in _MARKERS.items():
            colour = METHOD_COLOURS[method]
            degrees, values = zip(*curves[method][mode].items(), strict=True)
            axes.plot(degrees, values, color=colour, marker=marker, label=f"Method {method}")
        # The same range in every panel, so that a per cent of noise does not fill one.
        axes.set(ylim=(0.8 * applied, 1.8 * applied), xlabel="Degree", ylabel=f"a{mode} (rad)")
    row[0].set_xticks(list(next(iter(curves["A"].values()))))
    row[-1].legend()
    return figure
