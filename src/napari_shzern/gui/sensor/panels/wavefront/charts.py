"""The coefficients as bars, and against degree."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyqtgraph as pg

from napari_shzern.gui.common import METHOD_COLOURS, PagedDock, Plot
from napari_shzern.gui.sensor.state.display import Display
from napari_shzern.plots import CONVENTION_NAMES, DECIMALS, value_and_error
from napari_shzern.wavefront import METHODS, Method
from napari_shzern.zernike import UNIT_LABELS, Coefficients, Mode, mode_index, mode_name

_MAX_TICKS = 12
_NAMED_BARS = 5
_LINE_OF_TEXT = 0.07  # of the chart's height
# Room above the data for the legend, as a part of their range.
_HEADROOM = 0.25


def _fit_range(plot: Plot, values: Any, headroom: float = _HEADROOM) -> None:
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    low, high = (finite.min(), finite.max()) if finite.size else (-1.0, 1.0)
    span = high - low or abs(high) or 1.0
    bottom, top = plot.viewRange()[1]
    # An axis that will do stays: it is slow to draw, and would jitter under a live camera.
    clear = bottom <= low - 0.03 * span and high + headroom * span / 2 <= top
    if not clear or top - bottom > (1.3 + headroom) * span:
        plot.setYRange(low - 0.08 * span, high + headroom * span, padding=0)


def _value(coefficients: Coefficients, mode: Mode) -> float:
    return value_and_error(coefficients, mode)[0]


class BarChart(Plot):
    """A beside B, with standard errors. Pointing at a bar names its mode."""

    def __init__(self, dock: PagedDock) -> None:
        super().__init__(dock.viewer, dock.connections)
        self.bars = {
            method: pg.BarGraphItem(x=[], height=[], width=1, brush=colour, pen=pg.mkPen(None))
            for method, colour in METHOD_COLOURS.items()
        }
        self.pinned = pg.BarGraphItem(x=[], height=[], width=1, brush=pg.mkBrush(None))
        self.errors = pg.ErrorBarItem(x=np.empty(0), y=np.empty(0), height=np.empty(0))
        self.addLine(y=0, pen=pg.mkPen("#80808080"))
        for item in (*self.bars.values(), self.pinned, self.errors):
            self.addItem(item)
        self.names = [pg.TextItem() for _ in range(_NAMED_BARS)]
        for name in self.names:
            self.addItem(name, ignoreBounds=True)
        self._tips: list[str] = []
        self._indices: list[str] | None = None
        self.scene().sigMouseMoved.connect(self._on_hover)
        dock.connections.follow(self._colour_marks, dock.viewer.events.theme)

    def show_coefficients(self, shown: Mapping[Method, Coefficients], display: Display) -> None:
        """Draw coefficients that are already in the unit to show, and outline the pinned ones."""
        longest = max(shown.values(), key=lambda each: each.degree, default=None)
        modes = [] if longest is None else display.listed(longest.modes)
        width = 0.8 / max(len(shown), 1)
        columns, pinned = [np.empty((3, 0))], [np.empty((2, 0))]
        for method, bars in self.bars.items():
            each = shown.get(method)
            if each is None:
                bars.setOpts(x=[], height=[])
                continue
            x = np.arange(len(modes)) + (list(shown).index(method) + 0.5) * width - 0.4
            pairs = np.reshape([value_and_error(each, mode) for mode in modes], (-1, 2))
            columns.append(np.nan_to_num([x, *pairs.T]))
            bars.setOpts(x=x, height=columns[-1][1], width=width)
            if display.pinned is not None and not display.subtract:
                kept = display.pinned.by(method).to(each.unit, each.wavelength_nm)
                pinned.append(np.nan_to_num([x, [_value(kept, mode) for mode in modes]]))
        x, y, error = np.concatenate(columns, axis=1)
        pinned_x, pinned_y = np.concatenate(pinned, axis=1)
        self.pinned.setOpts(x=pinned_x, height=pinned_y, width=width)
        self.errors.setData(x=x, y=y, height=2 * error, beam=width / 2)
        _fit_range(self, [0, *(y - error), *(y + error), *pinned_y], headroom=0.08)
        self._label(shown, modes, display)
        self._name_largest(modes, x, y, error)

    def _name_largest(self, modes: list[Mode], x: Any, y: Any, error: Any) -> None:
        """Write beside the tips of the largest bars what they are, where there is room."""
        line = _LINE_OF_TEXT * np.ptp([0, *(y - error), *(y + error)])
        named: dict[int, float] = {}
        for bar in np.argsort(-np.abs(y))[: 2 * _NAMED_BARS]:
            place, height = round(x[bar]), y[bar]
            ahead = (x - place) * (-1 if place > len(modes) / 2 else 1)
            beside = (ahead > 0.5) & (ahead < len(modes) / 2)
            tallest = np.max((np.sign(height) * y + error)[beside], initial=0)
            apart = all(abs(height - other) > line for other in named.values())
            if abs(height) > tallest + line and apart and len(named) < _NAMED_BARS:
                named.setdefault(place, height)
        for name in self.names[len(named) :]:
            name.setText("")
        for name, (place, height) in zip(self.names, named.items(), strict=False):
            leftwards = place > len(modes) / 2
            name.setText(mode_name(*modes[place]))
            name.setAnchor((float(leftwards), 0.3 if height > 0 else 0.7))
            name.setPos(place + (-0.4 if leftwards else 0.4), height)

    def _label(
        self, shown: Mapping[Method, Coefficients], modes: list[Mode], display: Display
    ) -> None:
        indices = [str(mode_index(*mode, display.convention)) for mode in modes]
        if indices != self._indices:
            self._indices, stride = indices, len(modes) // _MAX_TICKS + 1
            self.getAxis("bottom").setTicks([list(enumerate(indices))[::stride]])
            self.setXRange(-0.7, max(len(modes), 1) - 0.3, padding=0)
        unit = next((each.unit for each in shown.values()), display.unit)
        key = [
            f'<span style="color: {METHOD_COLOURS[method]}">■</span> {method}' for method in shown
        ]
        key += ["□ pinned"] * bool(shown and display.pinned and not display.subtract)
        title = " &nbsp; ".join([f"{CONVENTION_NAMES[display.convention]} index", *key])
        self.label_axes(title, UNIT_LABELS[unit])
        self._tips = [
            f"{mode_name(*mode)}, (n, m) = {mode}"
            + "".join(
                f"\n{method}: {_value(each, mode):z.{DECIMALS[unit]}f} {UNIT_LABELS[unit]}"
                for method, each in shown.items()
            ).replace("nan", "unknown")
            for mode in modes
        ]

    def _on_hover(self, position: Any) -> None:
        place = round(self.getViewBox().mapSceneToView(position).x())
        self.getPlotItem().setToolTip(self._tips[place] if 0 <= place < len(self._tips) else "")

    def _colour_marks(self, _event: Any = None) -> None:
        self.errors.setData(pen=pg.mkPen(self.text_colour))
        self.pinned.setOpts(pen=pg.mkPen(self.text_colour))
        for name in self.names:
            name.setColor(self.text_colour)


class ConvergenceChart(Plot):
    """One coefficient against the degree of the fit. A line that moves shows crosstalk."""

    def __init__(self, dock: PagedDock) -> None:
        super().__init__(dock.viewer, dock.connections, "degree")
        self.lines = {
            method: self.plot(
                name=method,
                pen=pg.mkPen(METHOD_COLOURS[method], width=2),
                symbol=symbol,
                symbolSize=size,
                symbolBrush=METHOD_COLOURS[method],
                symbolPen=None,
            )
            for method, symbol, size in zip(METHODS, "so", (9, 7), strict=True)
        }
        self.getAxis("bottom").setTickSpacing(levels=[(1, 0)])

    def show_curves(
        self, curves: Mapping[Method, Mapping[int, Coefficients]], mode: Mode, display: Display
    ) -> None:
        """Draw one mode of the coefficients that each method gave at each degree."""
        every = []
        for method, line in self.lines.items():
            points = []
            for degree, coefficients in curves.get(method, {}).items():
                unit = display.unit_for(coefficients)
                self.label_axes("degree", UNIT_LABELS[unit])
                if np.isfinite(value := _value(display.compared(coefficients, method), mode)):
                    points.append((degree, value))
            line.setData(*np.reshape(points, (-1, 2)).T)
            every += [value for _, value in points]
        _fit_range(self, every)
