"""Clicks and drags on napari's canvas, aimed at the (row, column) of a layer."""

import subprocess

import numpy as np
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QWidget


def main_window(viewer):
    windows = [w for w in QApplication.topLevelWidgets() if w.inherits("QMainWindow")]
    return next(w for w in windows if w.isVisible() and w.windowTitle() == viewer.title)


class QtMouse:
    pause_ms = 15  # napari thins out moves that come faster

    def __init__(self, viewer):
        self.viewer = viewer
        widgets = main_window(viewer).findChildren(QWidget)
        self.canvas = next(w for w in widgets if type(w).__name__.startswith("CanvasBackend"))

    def click(self, layer, point):
        self.press(layer, point)
        self.release(layer, point)

    def drag(self, layer, start, end):
        self.press(layer, start)
        for point in np.linspace(start, end, 4)[1:]:
            self.move(layer, point)
        self.release(layer, end)

    def press(self, layer, point):
        QTest.qWait(self.pause_ms)  # let the layout settle
        self._act(QEvent.Type.MouseButtonPress, layer, point)

    def move(self, layer, point):
        self._act(QEvent.Type.MouseMove, layer, point)

    def release(self, layer, point):
        self._act(QEvent.Type.MouseButtonRelease, layer, point)

    def _act(self, kind, layer, point):
        world = np.array(layer.data_to_world((0,) * (layer.ndim - 2) + tuple(point))[-2:])
        camera = self.viewer.scene.camera
        down, right = (world - camera.center[-2:]) * camera.zoom
        self._send(kind, QPointF(self.canvas.width() / 2 + right, self.canvas.height() / 2 + down))
        QTest.qWait(self.pause_ms)

    def _send(self, kind, position):
        left, none = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
        changed = none if kind == QEvent.Type.MouseMove else left
        held = none if kind == QEvent.Type.MouseButtonRelease else left
        on_screen = self.canvas.mapToGlobal(position)
        event = QMouseEvent(
            kind, position, on_screen, changed, held, Qt.KeyboardModifier.NoModifier
        )
        QApplication.sendEvent(self.canvas, event)


class RealMouse(QtMouse):
    pause_ms = 60

    def _send(self, kind, position):
        target = self.canvas.mapToGlobal(position).toPoint()
        action = {
            QEvent.Type.MouseButtonPress: ["mousedown", "1"],
            QEvent.Type.MouseButtonRelease: ["mouseup", "1"],
        }.get(kind, [])
        subprocess.run(
            ["xdotool", "mousemove", str(target.x()), str(target.y()), *action], check=True
        )

    def click_widget(self, widget, position=None, button=1):
        target = widget.mapToGlobal(position or widget.rect().center())
        self._run("mousemove", target.x(), target.y(), "click", button)

    def keys(self, *names):
        """Press keys such as "ctrl+z". With no window manager, nothing else gives the focus."""
        window = main_window(self.viewer)
        if not window.isActiveWindow():
            window.activateWindow()
            assert QTest.qWaitForWindowActive(window)
        self._run("key", *names)

    def _run(self, *words):
        subprocess.run(["xdotool", *map(str, words)], check=True)
        QTest.qWait(self.pause_ms)
