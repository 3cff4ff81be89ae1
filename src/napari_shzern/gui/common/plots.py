"""pyqtgraph plots that follow napari's theme."""

from typing import Any

import pyqtgraph as pg
from napari import Viewer
from napari.utils.theme import get_theme
from qtpy.QtCore import QCoreApplication, QEvent, QSize
from qtpy.QtGui import QWheelEvent

from napari_shzern.gui.common.connections import Connections


class Plot(pg.PlotWidget):  # type: ignore[misc]
    """A small plot that scales itself. Its axes, labels and legend take the theme's colours.

    Labels and legend entries are read as HTML: never put a user's text in them.
    """

    def __init__(
        self, viewer: Viewer, connections: Connections, x_label: str = "", y_label: str = ""
    ) -> None:
        super().__init__(enableMenu=False)
        self._viewer = viewer
        self.text_colour = ""
        self.legend = self.addLegend(offset=(-2, 1), verSpacing=-6, colCount=2)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        self.getPlotItem().setContentsMargins(0, 6, 4, 3)  # room for the outermost ticks' numbers
        self.setMinimumHeight(90)
        for side in ("left", "bottom"):
            self.getAxis(side).enableAutoSIPrefix(False)
        self._labels = x_label, y_label
        self._follow_theme()
        connections.add(viewer.events.theme, self._follow_theme)

    def label_axes(self, x_label: str, y_label: str) -> None:
        """Name the axes; an empty name takes no room."""
        if (x_label, y_label) != self._labels:
            self._labels = x_label, y_label
            self._write_labels()

    def _write_labels(self) -> None:
        for side, text in zip(("bottom", "left"), self._labels, strict=True):
            self.getAxis(side).setLabel(text, color=self.text_colour)
            self.getAxis(side).resizeEvent()  # which centres the new text

    def catch_up(self) -> None:
        """Paint the changes now, with all else that waits. Later, they would take a paint more."""
        self.scene().prepareForPaint()
        QCoreApplication.sendPostedEvents(self.scene(), QEvent.Type.MetaCall)

    def sizeHint(self) -> QSize:
        return QSize(300, 150)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # the dock scrolls

    def _follow_theme(self, _event: Any = None) -> None:
        theme = get_theme(self._viewer.theme)
        self.text_colour = theme.text.as_hex()
        self.setBackground(theme.background.as_hex())
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(theme.highlight.as_hex())
            self.getAxis(side).setTextPen(self.text_colour)
        self.legend.setLabelTextColor(self.text_colour)
        for _, label in self.legend.items:
            label.setText(label.text)
        self._write_labels()
