"""A progress bar with its Cancel button."""

from qtpy.QtWidgets import QHBoxLayout, QProgressBar, QWidget

from napari_shzern.gui.common.forms import button
from napari_shzern.gui.common.runner import Runner


class ProgressRow(QWidget):
    """Shows while `runner` is busy. Pass `advance` as a job's `progress`, or let the bar pulse."""

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.bar = QProgressBar()
        self.cancel = button("Cancel", "Stop this work", runner.cancel)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.bar, 1)
        layout.addWidget(self.cancel.native)
        self.hide()
        policy = self.sizePolicy()
        policy.setRetainSizeWhenHidden(True)  # so that nothing moves when it comes
        self.setSizePolicy(policy)
        runner.busy_changed.connect(self._on_busy)

    def advance(self, done: int, total: int) -> None:
        """Show that `done` of `total` steps are finished."""
        self.bar.setRange(0, total)
        self.bar.setValue(done)

    def _on_busy(self, busy: bool) -> None:
        self.bar.setRange(0, 0)
        self.setVisible(busy)
