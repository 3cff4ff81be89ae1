"""The RMS and some modes from frame to frame, one above the other."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import Qt
from qtpy.QtGui import QWheelEvent

from napari_shzern.arrays import Floats
from napari_shzern.gui.common import BaseDock, Column, FixedLabel, Plot
from napari_shzern.zernike import UNIT_LABELS, Mode, Unit, mode_name

_TRACE_COLOURS = ("#3d9be9", "#e8890c", "#2fb457")
_RMS_COLOUR = "#d05ce3"
_NO_SERIES = "Press Measure all on a stack, or choose a live layer."
_AXIS_WIDTH = 56
_WHOLE_FRAMES_BELOW = 12
_DOTS_BELOW = 60  # frames in view
# Of the largest change: less would only be a flat line.
_WORTH_A_LINE = 0.1


class _TimePlot(Plot):
    def __init__(self, dock: BaseDock) -> None:
        super().__init__(dock.viewer, dock.connections)
        self.marker = self.addLine(x=0, pen=pg.mkPen("#909090"))
        self.setMouseEnabled(x=True, y=False)
        self.setAutoVisible(y=True)
        self.setMinimumHeight(60)
        self.getAxis("left").setWidth(_AXIS_WIDTH)

    def wheelEvent(self, event: QWheelEvent) -> None:
        pg.PlotWidget.wheelEvent(self, event)


class TimeChart(Column):
    """The wheel zooms, a drag pans, and a click goes to a frame. A failed frame leaves a gap."""

    def __init__(self, dock: BaseDock, go_to: Callable[[int], object]) -> None:
        super().__init__(margins=(0, 0, 0, 0))
        self._go_to = go_to
        self._numbers: Sequence[int] = ()
        self._zoomed = False
        self._dotted = False
        self.modes: list[Mode] = []
        self.rms_plot, self.modes_plot = _TimePlot(dock), _TimePlot(dock)
        self.rms_plot.setXLink(self.modes_plot)
        self.rms_plot.getAxis("bottom").setStyle(showValues=False)
        self.rms = self._line(self.rms_plot, _RMS_COLOUR)
        self.lines = [self._line(self.modes_plot, colour) for colour in _TRACE_COLOURS]
        self.key = FixedLabel(rich=True)
        self.add(self.rms_plot, 2)
        self.add(self.key)
        self.add(self.modes_plot, 3)
        self.setToolTip("Turn the wheel to zoom, drag to pan, and click to go to a frame.")
        for plot in (self.rms_plot, self.modes_plot):
            plot.scene().sigMouseClicked.connect(lambda event, plot=plot: self._click(plot, event))
            plot.getViewBox().sigRangeChangedManually.connect(self._on_zoomed)
        self.modes_plot.getViewBox().sigXRangeChanged.connect(self._suit_the_range)

    def show_traces(
        self,
        numbers: Sequence[int],
        unit: Unit,
        rms: Floats,
        traces: Mapping[Mode, Floats],
        mode: Mode | None,
    ) -> None:
        """Draw the RMS and one mode, or with None those that change most."""
        usable = [each for each, trace in traces.items() if np.isfinite(trace).any()]
        spreads = {each: np.nanstd(traces[each]) for each in usable if mode in (None, each)}
        least = _WORTH_A_LINE * max(spreads.values(), default=0)
        moving = sorted((m for m in spreads if spreads[m] >= least), key=lambda m: -spreads[m])
        self.modes, self._numbers = sorted(moving[: len(self.lines)]), numbers
        self.rms.setData(numbers, rms) if np.isfinite(rms).any() else self.rms.setData([], [])
        for line, each in zip(self.lines, self.modes, strict=False):
            line.setData(numbers, traces[each])
        for line in self.lines[len(self.modes) :]:
            line.setData([], [])
        named = zip(_TRACE_COLOURS, self.modes, strict=False)
        key = " ".join(f'<b style="color: {c}">■</b> {mode_name(*m)}' for c, m in named)
        self.key.setText(key if numbers else _NO_SERIES)
        self.rms_plot.label_axes("", f"RMS ({UNIT_LABELS[unit]})")
        self.modes_plot.label_axes("frame", UNIT_LABELS[unit])
        if not self._zoomed or not numbers:
            self.show_all()

    def mark(self, frame: int | None) -> None:
        """Draw a line at the frame on the slider, or none."""
        for plot in (self.rms_plot, self.modes_plot):
            plot.marker.setVisible(frame is not None)
            plot.marker.setValue(frame or 0)

    def show_all(self) -> None:
        """Undo the zoom."""
        self._zoomed = False
        first, last = (self._numbers[0], self._numbers[-1]) if self._numbers else (0, 1)
        self.modes_plot.setXRange(first, max(last, first + 1), padding=0.02)

    def _line(self, plot: Plot, colour: str) -> Any:
        style = {"symbolSize": 4, "symbolBrush": colour, "symbolPen": None, "symbol": None}
        return plot.plot(pen=pg.mkPen(colour, width=1), connect="finite", **style)

    def _on_zoomed(self) -> None:
        self._zoomed = True

    def _suit_the_range(self, _view: Any, limits: Sequence[float]) -> None:
        span = limits[1] - limits[0]
        # Left to itself, the axis of a short stack counts half frames.
        levels = [(1, 0)] if span < _WHOLE_FRAMES_BELOW else None
        self.modes_plot.getAxis("bottom").setTickSpacing(levels=levels)
        if self._dotted != (span < _DOTS_BELOW):
            self._dotted = span < _DOTS_BELOW
            for line in (self.rms, *self.lines):
                line.setSymbol("o" if self._dotted else None)

    def _click(self, plot: Plot, event: Any) -> None:
        if self._numbers and event.button() == Qt.MouseButton.LeftButton:
            self._go_to(round(plot.getViewBox().mapSceneToView(event.scenePos()).x()))
