"""Small magnified parts of a frame, with hairline marks."""

from dataclasses import dataclass

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QImage, QPainter, QPen

from napari_shzern.arrays import Floats, Frame

_GAMMA = 0.8  # brings out a spot's wings, and the light beside it
_CENTROID_COLOUR = "#ff1f4b"
SHADE = QColor(0, 0, 0, 170)  # behind a caption
_GAP = 0.5  # in a crosshair, of its reach


@dataclass(frozen=True, eq=False)
class Patch:
    """A square of grey levels whose first pixel is the frame's `corner_px`."""

    grey: Frame
    corner_px: Floats

    @classmethod
    def cut(
        cls, frame: Frame, centre_px: Floats, side_px: float, least_span: float = 0.0
    ) -> "Patch":
        """Scaled to its own light, though not so far that mere noise looks like a spot."""
        half = max(round(side_px / 2), 2)
        corner = np.rint(centre_px).astype(int) - half
        rows, cols = corner[:, None] + np.arange(2 * half + 1)
        inside = np.outer((rows >= 0) & (rows < len(frame)), (cols >= 0) & (cols < frame.shape[1]))
        pixels = frame[np.ix_(rows.clip(0, len(frame) - 1), cols.clip(0, frame.shape[1] - 1))]
        pixels = np.where(inside & np.isfinite(pixels), pixels, np.nan)
        ordered = np.sort(pixels[np.isfinite(pixels)])
        # The second brightest, since one hot pixel would leave the spot dark.
        low, high = ordered[[len(ordered) // 3, -2]] if len(ordered) > 1 else (0, 1)
        scaled = np.nan_to_num((pixels - low) / (max(high - low, least_span) or 1)).clip(0, 1)
        return cls(np.ascontiguousarray(255 * scaled**_GAMMA, np.uint8), corner.astype(float))

    def paint(self, painter: QPainter, box: QRectF) -> None:
        """Fill `box` with the pixels, unsmoothed."""
        side, levels = len(self.grey), self.grey.tobytes()
        painter.drawImage(box, QImage(levels, side, side, side, QImage.Format.Format_Grayscale8))

    def locate(self, box: QRectF, point_px: Floats) -> QPointF:
        """Where in `box` a (row, column) of the frame lies."""
        down, right = (point_px - self.corner_px + 0.5) / len(self.grey)
        return QPointF(box.left() + right * box.width(), box.top() + down * box.height())


def paint_centroid(painter: QPainter, at: QPointF, reach: float) -> None:
    """A crosshair that is open in the middle, round a dot of one pixel."""
    painter.setPen(hairline(_CENTROID_COLOUR))
    for step in (QPointF(reach, 0), QPointF(-reach, 0), QPointF(0, reach), QPointF(0, -reach)):
        painter.drawLine(at + step * _GAP, at + step)
    painter.drawEllipse(at, 0.6, 0.6)


def hairline(colour: str, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    """A pen one pixel of the screen wide."""
    return QPen(QColor(colour), 1, style)
