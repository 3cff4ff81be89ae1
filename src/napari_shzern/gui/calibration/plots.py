"""The error landscape and the linearity plot, inside the dock."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg

from napari_shzern import plots
from napari_shzern.calibration import ErrorSlice, FocalLengthFit
from napari_shzern.files import write_figure
from napari_shzern.gui.common import (
    METHOD_COLOURS,
    BaseDock,
    Column,
    FixedLabel,
    Plot,
    choice_field,
    offer,
    row,
    set_quietly,
)
from napari_shzern.wavefront import Method
from napari_shzern.zernike import UNIT_LABELS, Unit, unit_factor


class ResultPlot(Column):
    """One plot with a list of its views."""

    def __init__(self, dock: BaseDock, save_button: Any) -> None:
        super().__init__()
        self._views: list[Any] = []
        self.view = choice_field("", "What the plot shows", [])
        self.view.changed.connect(self._draw)
        self.plot = Plot(dock.viewer, dock.connections)
        self.caption = FixedLabel()
        self._linearity: FocalLengthFit | None = None
        self._landscapes: Mapping[Method, Sequence[ErrorSlice]] = {}
        self._unit: Unit = "um"
        self._wavelength_nm: float | None = None
        self.add(row(self.view, save_button))
        self.add(self.plot, 1)
        self.add(self.caption)

    def show_landscapes(
        self,
        landscapes: Mapping[Method, Sequence[ErrorSlice]],
        unit: Unit,
        wavelength_nm: float | None,
    ) -> None:
        """Offer each method's slices through its optimum."""
        self._landscapes, self._linearity = landscapes, None
        self._unit, self._wavelength_nm = unit, wavelength_nm
        self._offer(
            [
                (f"Method {method}: {each.x_name} and {each.y_name}", each)
                for method, slices in landscapes.items()
                for each in slices
            ]
        )

    def show_linearity(self, fit: FocalLengthFit) -> None:
        """Offer the fitted line, and the departures from it."""
        self._landscapes, self._linearity = {}, fit
        self._offer([("Linearity", False), ("Departure from the line", True)])

    def save(self, path: Path) -> None:
        """Write all the views as one picture."""
        if self._linearity is not None:
            figure = plots.draw_linearity(self._linearity)
        else:
            figure = plots.draw_landscape(
                self._landscapes, unit=self._unit, wavelength_nm=self._wavelength_nm
            )
        write_figure(figure, path)

    def _offer(self, views: list[tuple[str, Any]]) -> None:
        self._views = [view for _, view in views]
        offer(self.view, [(name, place) for place, (name, _) in enumerate(views)])
        set_quietly(self.view, 0)
        self._draw()

    def _draw(self) -> None:
        self.plot.clear()
        view = self._views[self.view.value]
        self.plot.invertY(isinstance(view, ErrorSlice) and view.y_name == "row")
        if self._linearity is None:
            self._draw_slice(view)
        else:
            self._draw_line(self._linearity, departures=view)
        self.plot.enableAutoRange()

    def _draw_slice(self, view: ErrorSlice) -> None:
        errors = view.errors_um * unit_factor("um", self._unit, self._wavelength_nm)
        low, high = np.nanmin(errors), np.nanmax(errors)
        image = pg.ImageItem(errors, axisOrder="row-major", levels=(low, high), colorMap="viridis")
        step = view.x_px[1] - view.x_px[0]
        side = step * len(view.x_px)
        image.setRect(view.x_px[0] - step / 2, view.y_px[0] - step / 2, side, side)
        self.plot.addItem(image)
        x, y = view.optimum_px
        self.plot.plot(
            [x], [y], pen=None, symbol="+", symbolSize=13, symbolBrush="w", symbolPen="w"
        )
        self.plot.label_axes(f"{view.x_name} (px)", f"{view.y_name} (px)")
        self.caption.setText(
            f"RMS error {low:.3g} {UNIT_LABELS[self._unit]} at the cross, {high:.3g} in yellow"
        )

    def _draw_line(self, fit: FocalLengthFit, *, departures: bool) -> None:
        order, base = np.argsort(fit.applied), fit.fitted * departures
        self.plot.plot(fit.applied[order], (fit.fitted - base)[order], pen=pg.mkPen("grey"))
        self.plot.plot(
            fit.applied,
            fit.measured - base,
            pen=None,
            symbol="o",
            symbolSize=7,
            symbolPen=None,
            symbolBrush=METHOD_COLOURS["B"],
        )
        self.plot.label_axes(*fit.labels)
        self.caption.setText(f"Off the line by at most {fit.nonlinearity:.2%} of the range.")
