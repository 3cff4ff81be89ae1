"""The two plots of the closed loop: the measured response, and the RMS as it falls."""

import math

import numpy as np
from napari import Viewer

from napari_shzern.gui.common import METHOD_COLOURS, Connections, Plot
from napari_shzern.slm import LEVELS, Slm

_HEIGHT = 130


class ResponsePlot(Plot):
    """Phase against grey level as measured, with the user's own table if that is the one in use."""

    def __init__(self, viewer: Viewer, connections: Connections) -> None:
        super().__init__(viewer, connections, "Grey level", "Phase (waves)")
        self.setFixedHeight(_HEIGHT)
        self.setToolTip("The response as measured, in blue. A table of your own is in orange.")
        self.measured = self.plot(pen={"color": METHOD_COLOURS["B"], "width": 2})
        self.own = self.plot(pen=METHOD_COLOURS["A"])
        self.setXRange(0, LEVELS)
        self.getAxis("bottom").setTicks([[(level, str(level)) for level in (0, 100, 200)]])

    def display(self, slm: Slm) -> None:
        """Draw this SLM's curve; with none, hide."""
        curve = slm.traits.curve if slm.traits else None
        self.setVisible(curve is not None)
        if curve is None:
            return
        self.measured.setData(curve[:, 0], curve[:, 1] / math.tau)
        table = slm.response.phase_table
        if table is not None and slm.table_is_own:
            waves = slm.response.sign * np.abs(table[:, 1] - table[0, 1]) / math.tau
            self.own.setData(table[:, 0], waves)
        else:
            self.own.setData([], [])


class ResidualPlot(Plot):
    """What the sensor sees left over at each iteration, on a logarithmic scale."""

    def __init__(self, viewer: Viewer, connections: Connections) -> None:
        super().__init__(viewer, connections, "Iteration", "RMS (rad)")
        self.setFixedHeight(_HEIGHT)
        self.setLogMode(y=True)
        colour = METHOD_COLOURS["B"]
        self.curve = self.plot(
            pen=colour, symbol="o", symbolSize=6, symbolBrush=colour, symbolPen=None
        )

    def display(self, rms_rad: tuple[float, ...]) -> None:
        """Draw these values; with none, hide."""
        self.setVisible(bool(rms_rad))
        self.curve.setData(np.arange(len(rms_rad)), np.maximum(rms_rad, 1e-3))
        last = max(len(rms_rad) - 1, 4)
        decades = range(-2, int(np.log10(max(*rms_rad, 1, 1))) + 2)
        self.setRange(xRange=(0, last), yRange=(-2.3, decades[-1]))
        self.getAxis("left").setTicks([[(power, f"{10.0**power:g}") for power in decades]])
        self.getAxis("bottom").setTicks([[(k, str(k)) for k in range(0, last + 1, last // 7 + 1)]])
