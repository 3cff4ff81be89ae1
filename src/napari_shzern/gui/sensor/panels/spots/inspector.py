"""The selected spot, magnified beside its reference, with its numbers and its status."""

import numpy as np
from qtpy.QtCore import QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPaintEvent
from qtpy.QtWidgets import QWidget

from napari_shzern.arrays import Floats
from napari_shzern.gui.common import Column, FixedLabel, row
from napari_shzern.gui.sensor.panels.spots.patches import SHADE, Patch, hairline, paint_centroid
from napari_shzern.gui.sensor.state.doubts import spot_facts, spot_reason
from napari_shzern.gui.sensor.state.values import Outcome
from napari_shzern.plots import STATUS_COLOURS, drawn_positions

_SIDE = 104
_PITCHES = 1.15  # across a magnified spot
_WINDOW_COLOUR = "#4dc3ff"
# Of a usual spot's peak: the least that is stretched from black to white.
_FAINTEST_WHITE = 0.6


class Magnifier(QWidget):
    """One spot's pixels, with its centroid and the window in which that was taken."""

    def __init__(self, title: str, tooltip: str) -> None:
        super().__init__()
        self.patch: Patch | None = None
        self._title, self._excuse = title, ""
        self._centroid_px: Floats = np.full(2, np.nan)
        self._window_px = 0.0
        self.expected_px: Floats | None = None
        self.setFixedSize(_SIDE, _SIDE)
        self.setToolTip(f"{tooltip}\nRed: the centroid. Blue: the window in which it is taken.")

    def show_spot(self, patch: Patch, centroid_px: Floats, window_px: float) -> None:
        """Show a patch. The centroid is NaN if none was found."""
        self.patch, self._centroid_px, self._window_px = patch, centroid_px, window_px
        self.update()

    def show_nothing(self, excuse: str = "") -> None:
        """Show only why there are no pixels."""
        if (self.patch, self._excuse) != (None, excuse):
            self.patch, self._excuse = None, excuse
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter, box = QPainter(self), QRectF(self.rect())
        painter.fillRect(box, QColor("black"))
        painter.setPen(QColor("#c8ccd2"))
        if self.patch is None:
            painter.drawText(
                box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self._excuse
            )
        else:
            self.patch.paint(painter, box)
        title = painter.boundingRect(box, Qt.AlignmentFlag.AlignTop, self._title)
        painter.fillRect(title.adjusted(0, 0, 6, 0), SHADE)
        painter.drawText(box.adjusted(3, 0, 0, 0), Qt.AlignmentFlag.AlignTop, self._title)
        if self.patch is not None and np.isfinite(self._centroid_px).all():
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            at = self.patch.locate(box, self._centroid_px)
            radius = self._window_px * _SIDE / len(self.patch.grey)
            painter.setPen(hairline(_WINDOW_COLOUR))
            painter.drawEllipse(at, radius, radius)
            paint_centroid(painter, at, _SIDE / 4)
        if self.patch is not None and self.expected_px is not None:
            painter.setPen(hairline(STATUS_COLOURS["outlier"], Qt.PenStyle.DotLine))
            painter.drawEllipse(self.patch.locate(box, self.expected_px), _SIDE / 12, _SIDE / 12)


class Inspector(Column):
    """It keeps its size whether or not a spot is selected."""

    def __init__(self) -> None:
        super().__init__(margins=(0, 0, 0, 0))
        self.image = Magnifier(
            "image",
            "The spot in the image. A dotted ring shows where a dropped one should be.",
        )
        self.reference = Magnifier("reference", "The same lenslet's spot in the reference.")
        self.facts = FixedLabel(
            6,
            "Positions and shifts are row, column. The residual is the spot's distance from the\n"
            "fit, or if it is not in the fit, from where its neighbours would put it.\n"
            "Flux and peak are in counts; the percentage is of a usual spot's flux.",
            rich=True,
        )
        self.reason = FixedLabel(2, rich=True)
        self.facts.label.setWordWrap(False)
        self.add(row(self.image, self.reference, self.facts))
        self.add(self.reason)

    def show_lenslet(self, outcome: Outcome, index: int | None) -> None:
        """Show a row of the outcome's fit, or with None how to choose one."""
        fit = outcome.fit
        if fit is None or index is None:
            self.image.show_nothing()
            self.reference.show_nothing()
            self.facts.setText("")
            self.reason.setText(
                "Click a spot on the image, or below, to look at it." if fit else ""
            )
            return
        lenslets, side = fit.lenslets, _PITCHES * fit.lattice.pitch_px
        window, centre = lenslets.estimator.core_px, lenslets.centres_px[index]
        if outcome.frame is None:
            self.image.show_nothing("centroids only")
        else:
            patch = Patch.cut(outcome.frame, drawn_positions(fit)[index], side, faintest(outcome))
            self.image.expected_px = None if fit.used[index] else lenslets.expected_px[index]
            self.image.show_spot(patch, lenslets.spots_px[index], window)
        if outcome.reference_frame is None:
            self.reference.show_nothing(
                "ideal lattice" if outcome.reference is None else "centroids only"
            )
        else:
            centre = centre + (outcome.inputs.origin_px or 0)
            self.reference.show_spot(
                Patch.cut(outcome.reference_frame, centre, side), centre, window
            )
        facts = spot_facts(fit, index, outcome.frame).items()
        self.facts.setText("<br>".join(f"{name} <b>{text}</b>" for name, text in facts))
        status, reason = spot_reason(fit, index)
        sign = f'<b style="color: {STATUS_COLOURS[status]}">●</b>'
        self.reason.setText(f"{sign} <b>{status.capitalize()}</b>: {reason}")


def faintest(outcome: Outcome) -> float:
    """The least range of counts that a patch of this outcome's frame is stretched over."""
    exposure = outcome.exposure
    return (
        0.0 if exposure is None else _FAINTEST_WHITE * (exposure.median_peak - exposure.background)
    )
