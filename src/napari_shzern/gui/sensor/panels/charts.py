"""The dock's three plots: coefficients as bars, against degree, and over time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg

from napari_shzern.gui.common import METHOD_COLOURS, Dock, Plot
from napari_shzern.gui.sensor.panels.table import CONVENTION_NAMES, DECIMALS
from napari_shzern.gui.sensor.state.series import Sample
from napari_shzern.gui.sensor.state.values import Display
from napari_shzern.wavefront import METHODS, Method
from napari_shzern.zernike import (
    UNIT_LABELS,
    Coefficients,
    Mode,
    mode_index,
    mode_name,
    unit_factor,
)

_TRACE_COLOURS = ("#3d9be9", "#e8890c", "#2fb457", "#d05ce3")
_MAX_TICKS = 12
_NAMED_BARS = 3
_LINE_OF_TEXT = 0.15  # of the smallest chart's height
# Of the largest change: less would only be a flat line.
_WORTH_A_LINE = 0.1
# Room above the data for the legend, as a part of their range.
_HEADROOM = 0.25


def _fit_range(plot: Plot, values: Any, headroom: float = _HEADROOM) -> None:
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    low, high = (finite.min(), finite.max()) if finite.size else (-1.0, 1.0)
    span = high - low or abs(high) or 1.0
    plot.setYRange(low - 0.06 * span, high + headroom * span, padding=0)


def _value(coefficients: Coefficients | None, mode: Mode) -> float:
    return np.nan if coefficients is None or mode[0] > coefficients.degree else coefficients[mode]


class BarChart(Plot):
    """A beside B, with standard errors. Pointing at a bar names its mode."""

    def __init__(self, dock: Dock) -> None:
        super().__init__(dock.viewer, dock.connections)
        self.bars = {
            method: pg.BarGraphItem(x=[], height=[], width=1, brush=colour, pen=pg.mkPen(None))
            for method, colour in METHOD_COLOURS.items()
        }
        self.errors = pg.ErrorBarItem(x=np.empty(0), y=np.empty(0), height=np.empty(0))
        self.addLine(y=0, pen=pg.mkPen("#80808080"))
        for item in (*self.bars.values(), self.errors):
            self.addItem(item)
        self.names = [pg.TextItem() for _ in range(_NAMED_BARS)]
        for name in self.names:
            self.addItem(name, ignoreBounds=True)
        self._tips: list[str] = []
        self.scene().sigMouseMoved.connect(self._on_hover)
        dock.connections.add(dock.viewer.events.theme, self._colour_marks)
        self._colour_marks()

    def show_coefficients(self, shown: Mapping[Method, Coefficients], display: Display) -> None:
        """Draw coefficients that are already in the unit to show."""
        longest = max(shown.values(), key=lambda each: each.degree, default=None)
        modes = [] if longest is None else display.listed(longest.modes)
        width = 0.8 / max(len(shown), 1)
        columns = [np.empty((3, 0))]
        for method, bars in self.bars.items():
            each = shown.get(method)
            if each is None:
                bars.setOpts(x=[], height=[])
                continue
            x = np.arange(len(modes)) + (list(shown).index(method) + 0.5) * width - 0.4
            errors = [each.error(*mode) if mode[0] <= each.degree else 0 for mode in modes]
            columns.append(np.nan_to_num([x, [_value(each, mode) for mode in modes], errors]))
            bars.setOpts(x=x, height=columns[-1][1], width=width)
        x, y, error = np.concatenate(columns, axis=1)
        self.errors.setData(x=x, y=y, height=2 * error, beam=width / 2)
        self.setXRange(-0.7, max(len(modes), 1) - 0.3, padding=0)
        _fit_range(self, [0, *(y - error), *(y + error)], headroom=0.06)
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
        indices = [mode_index(*mode, display.convention) for mode in modes]
        stride = len(modes) // _MAX_TICKS + 1
        self.getAxis("bottom").setTicks([[(x, str(j)) for x, j in enumerate(indices)][::stride]])
        unit = next((each.unit for each in shown.values()), display.unit)
        key = [
            f'<span style="color: {METHOD_COLOURS[method]}">■</span> {method}' for method in shown
        ]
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
        for name in self.names:
            name.setColor(self.text_colour)


class ConvergenceChart(Plot):
    """One coefficient against the degree of the fit. A line that moves shows crosstalk."""

    def __init__(self, dock: Dock) -> None:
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
                if np.isfinite(value := _value(coefficients.to(unit), mode)):
                    points.append((degree, value))
            line.setData(*np.reshape(points, (-1, 2)).T)
            every += [value for _, value in points]
        _fit_range(self, every)


class TimeChart(Plot):
    """A few coefficients from frame to frame, with a gap where a frame gave none."""

    def __init__(self, dock: Dock) -> None:
        super().__init__(dock.viewer, dock.connections, "frame")
        pens = [pg.mkPen(colour, width=1.5) for colour in _TRACE_COLOURS]
        self.lines = [self.plot(pen=pen, connect="finite") for pen in pens]
        self.marker = self.addLine(x=0, pen=pg.mkPen("#909090"))
        self.modes: list[Mode] = []

    def show_samples(
        self, samples: Sequence[Sample], method: Method, mode: Mode | None, display: Display
    ) -> None:
        """Draw one mode, or with None those that change most."""
        found = [sample.coefficients.get(method) for sample in samples]
        longest = max(filter(None, found), key=lambda each: each.degree, default=None)
        traces: dict[Mode, Any] = {}
        if longest is not None:
            table = np.full((len(found), len(longest.values)), np.nan)
            for row, each in zip(table, found, strict=True):
                if each is not None:
                    row[: len(each.values)] = each.values
                    row[[mode_index(*unknown) for unknown in each.unknown]] = np.nan
            unit = display.unit_for(longest)
            table *= unit_factor(longest.unit, unit, longest.wavelength_nm)
            self.label_axes("frame", UNIT_LABELS[unit])
            offered = display.listed(longest.modes) if mode is None else {mode} & {*longest.modes}
            traces = {each: table[:, mode_index(*each)] for each in offered}
            traces = {each: trace for each, trace in traces.items() if np.isfinite(trace).any()}
        spreads = {each: np.nanstd(trace) for each, trace in traces.items()}
        least = _WORTH_A_LINE * max(spreads.values(), default=0)
        moving = [each for each in traces if spreads[each] >= least]
        moving = sorted(moving, key=lambda each: -spreads[each])[: len(self.lines)]
        self._draw(
            [sample.number for sample in samples], {each: traces[each] for each in sorted(moving)}
        )

    def _draw(self, numbers: list[int], traces: dict[Mode, Any]) -> None:
        for line in self.lines[len(traces) :]:
            line.setData([], [])
        for line, trace in zip(self.lines, traces.values(), strict=False):
            line.setData(numbers, trace)
        if list(traces) != self.modes:
            self.modes = list(traces)
            self.legend.clear()
            for line, mode in zip(self.lines, traces, strict=False):
                self.legend.addItem(line, mode_name(*mode))
        if numbers:
            span = max(numbers[-1] - numbers[0], 1)
            self.setXRange(numbers[0], numbers[0] + span, padding=0.02)
            # Left to itself, the axis of a short stack counts half frames.
            levels = [(1, 0)] if span < _MAX_TICKS else None
            self.getAxis("bottom").setTickSpacing(levels=levels)
        _fit_range(self, list(traces.values()), 2.2 * _HEADROOM if len(traces) > 2 else _HEADROOM)
