"""The most doubtful spots side by side, worst first."""

from collections.abc import Callable

import numpy as np
from qtpy.QtCore import QRectF, QSize, Qt, QTimer
from qtpy.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from qtpy.QtWidgets import QSizePolicy, QWidget

from napari_shzern.gui.sensor.panels.spots.inspector import faintest
from napari_shzern.gui.sensor.panels.spots.patches import SHADE, Patch, hairline, paint_centroid
from napari_shzern.gui.sensor.state.doubts import most_doubtful
from napari_shzern.gui.sensor.state.edits import as_point, lenslet_at
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.measurement import Point
from napari_shzern.plots import STATUS_COLOURS, drawn_positions, lenslet_statuses

_TILE = 54
_MOST = 200
_CHOSEN = QColor("#3d7bff")  # which stands out in both themes
_LIVE_REST_MS = 700  # a sheet that changed with every frame could not be read


class ContactSheet(QWidget):
    """The order holds while spots are being excluded, and while the mouse is over the sheet."""

    def __init__(self, model: SensorModel, chosen: Callable[[int], object]) -> None:
        super().__init__()
        self._model, self._chosen = model, chosen
        self.listed: list[Point] = []  # by their reference positions
        self._ranked_for: object = None
        self._last_chosen = 0  # whose page is on show
        self._resting = QTimer(self)
        self._resting.setSingleShot(True)
        self._resting.timeout.connect(self.refresh)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setToolTip(
            "Outliers, lost spots and the largest residuals, worst first. Click one to see it.\n"
            "N and B step to the next and back, and X excludes or restores."
        )

    @property
    def place(self) -> int | None:
        """Where the selected spot stands in the list, if it is on show."""
        fit, selected = self._model.outcome.fit, self._model.display.selected
        if fit is None or selected is None or not self.listed:
            return None
        distances = np.linalg.norm(np.subtract(self.listed, selected), axis=1)
        place = int(distances.argmin())
        return (
            place if distances[place] < fit.lattice.pitch_px / 2 and place in self.tiles() else None
        )

    def refresh(self) -> None:
        """Follow the model."""
        fit, inputs = self._model.outcome.fit, self._model.outcome.inputs
        frames = inputs.image, inputs.frame, inputs.reference, inputs.calibration, inputs.dark
        fitting = inputs.keep_outliers, inputs.pupils, inputs.methods, inputs.degree
        wanted = frames, inputs.pairing, fitting
        if fit is None:
            self.listed, self._ranked_for = [], None
        elif wanted != self._ranked_for and self.listed and self._resting.isActive():
            return
        elif wanted != self._ranked_for and not (self.listed and self.underMouse()):
            centres = fit.lenslets.centres_px
            self.listed = [as_point(centres[index]) for index in most_doubtful(fit, _MOST)]
            self._ranked_for, self._last_chosen = wanted, 0
            self._resting.start(_LIVE_REST_MS)
        self.update()

    def step(self, steps: int) -> None:
        """Choose the spot so many further down the list; the first on show, if none is."""
        place = self.place
        self._choose(
            min(self.tiles(), default=0)
            if place is None
            else min(max(place + steps, 0), len(self.listed) - 1)
        )

    def tiles(self) -> dict[int, QRectF]:
        """The box of each place on show: the page of the spot that was last chosen here."""
        across, down = max(self.width() // _TILE, 1), max(self.height() // _TILE, 1)
        side = min(self.width() / across, self.height() / down)
        first = self._last_chosen // (across * down) * across * down
        return {
            first + k: QRectF(k % across * side, k // across * side, side, side).adjusted(
                2, 2, -2, -2
            )
            for k in range(min(across * down, len(self.listed) - first))
        }

    def minimumSizeHint(self) -> QSize:
        return QSize(_TILE, _TILE)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        for place, box in self.tiles().items():
            if event is not None and box.toRect().contains(event.pos()):
                self._choose(place)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        outcome, fit, chosen = self._model.outcome, self._model.outcome.fit, self.place
        if fit is None:
            return
        painter, positions, statuses = QPainter(self), drawn_positions(fit), lenslet_statuses(fit)
        font = self.font()
        font.setPixelSize(_TILE // 5)
        painter.setFont(font)
        for place, box in self.tiles().items():
            if (index := lenslet_at(fit, self.listed[place])) is None:
                continue
            painter.fillRect(box, QColor("black"))
            if outcome.frame is not None:
                side = fit.lattice.pitch_px
                patch = Patch.cut(outcome.frame, positions[index], side, faintest(outcome))
                patch.paint(painter, box)
                if np.isfinite(fit.lenslets.spots_px[index]).all():
                    paint_centroid(painter, patch.locate(box, positions[index]), _TILE / 3)
            painter.setPen(hairline(STATUS_COLOURS[statuses[index]]))
            painter.drawRect(box)
            if statuses[index] != "good":
                painter.fillRect(box.adjusted(1, box.height() - _TILE // 4, 0, 0), SHADE)
                painter.drawText(
                    box.adjusted(2, 0, 0, 0), Qt.AlignmentFlag.AlignBottom, statuses[index]
                )
            if place == chosen:
                painter.setPen(QPen(_CHOSEN, 3))
                painter.drawRect(box)

    def _choose(self, place: int) -> None:
        fit = self._model.outcome.fit
        if (
            fit is not None
            and self.listed
            and (index := lenslet_at(fit, self.listed[place])) is not None
        ):
            self._last_chosen = place
            self._chosen(index)
