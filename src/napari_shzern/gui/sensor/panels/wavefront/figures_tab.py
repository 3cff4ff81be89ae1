"""Diameter, tilt, curvature and refraction, above the PSF and the MTF."""

import numpy as np
import pyqtgraph as pg
from qtpy.QtGui import QHideEvent, QShowEvent
from qtpy.QtWidgets import QGridLayout, QHBoxLayout, QWidget

from napari_shzern.gui.common import Column, FixedLabel, PagedDock, Plot
from napari_shzern.gui.sensor.state.figures import Focus
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.plots import optical_figures
from napari_shzern.zernike import TILT, Coefficients

_LABELS = list(optical_figures(Coefficients(np.zeros(6)), 1))
_TALLEST_PLOTS = 300
_LINES = {"along x": "#3d9be9", "along y": "#e8890c", "perfect": "#909090"}


class FiguresTab(Column):
    """Of Method B, where both ran. The PSF and the MTF are worked out only while it is seen."""

    def __init__(self, dock: PagedDock, model: SensorModel) -> None:
        super().__init__()
        self._model = model
        self._shown: Focus | None = None
        self.values = {label: FixedLabel() for label in _LABELS}
        facts, plots = QWidget(), QWidget()
        facts.setToolTip(
            "In the microscope's pupil, from the modes of degree 1 and 2, even if left out.\n"
            "Sphere and cylinder are of the lens that would flatten the wavefront."
        )
        table = QGridLayout(facts)
        table.setContentsMargins(4, 0, 4, 0)
        table.setSpacing(0)
        for line, (text, value) in enumerate(self.values.items()):
            table.addWidget(name := FixedLabel(), line, 0)
            table.addWidget(value, line, 1)
            name.setText(text)
        self.psf = Plot(dock.viewer, dock.connections, "PSF (λ/D)")
        self.psf.setAspectLocked(True)
        self.psf.hideAxis("left")
        self.psf.invertY(True)
        self.psf.setToolTip("The focus of a uniformly lit pupil; the square root of its intensity.")
        self.picture = pg.ImageItem(axisOrder="row-major", colorMap="inferno")
        self.psf.addItem(self.picture)
        self.mtf = Plot(dock.viewer, dock.connections, "MTF (D/λ)")
        self.mtf.legend.setColumnCount(1)
        self.mtf.setRange(xRange=(0, 1), yRange=(0, 1), padding=0.02)
        self.mtf.setToolTip(
            "The contrast that is passed at each frequency, up to the cut-off at 1."
        )
        self.lines = {name: self.mtf.plot(name=name, pen=pen) for name, pen in _LINES.items()}
        plots.setMaximumHeight(_TALLEST_PLOTS)
        beside = QHBoxLayout(plots)
        beside.setContentsMargins(0, 0, 0, 0)
        beside.setSpacing(0)
        beside.addWidget(self.psf, 4)
        beside.addWidget(self.mtf, 5)
        self.excuse = FixedLabel()
        self.add(facts)
        self.add(plots, 1)
        self.add(self.excuse)
        self.add(QWidget())  # takes what a tall window has to spare

    def show_focus(self, focus: Focus | None) -> None:
        """Show the model's figures, and this PSF and MTF."""
        if not self.isVisible():
            return
        display, fit, texts = self._model.display, self._model.result, {}
        if fit is not None:
            compared = display.compared(fit.coefficients, fit.method)
            texts = optical_figures(compared, fit.pupil_diameter_mm)
            texts["Tilt x, y"] += " (ambiguous)" * (display.ambiguous >= set(TILT))
        for label, value in self.values.items():
            value.setText(texts.get(label, "–"))
        if focus is not self._shown:
            self._shown = focus
            self._draw(focus or Focus())

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        self._model.update_display(mtf_in_sight=True)

    def hideEvent(self, event: QHideEvent | None) -> None:
        super().hideEvent(event)
        self._model.update_display(mtf_in_sight=False)

    def _draw(self, focus: Focus) -> None:
        self.excuse.setText(focus.why_none)
        self.excuse.setToolTip(focus.why_none)
        self.picture.clear()
        if (psf := focus.psf) is not None:
            side = len(psf.intensity) * psf.step
            self.picture.setImage(np.sqrt(psf.intensity), rect=(-side / 2, -side / 2, side, side))
        for line in self.lines.values():
            line.setData([], [])
        if focus.mtf is not None and focus.perfect_mtf is not None:
            self.lines["along x"].setData(focus.mtf.frequencies, focus.mtf.along_x)
            self.lines["along y"].setData(focus.mtf.frequencies, focus.mtf.along_y)
            self.lines["perfect"].setData(focus.perfect_mtf.frequencies, focus.perfect_mtf.along_x)
