"""RMS, peak-to-valley, Strehl ratio and curvature, in a line for each method."""

from collections.abc import Mapping

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QGridLayout, QLabel, QWidget

from napari_shzern.gui.common import FixedLabel
from napari_shzern.gui.sensor.state.display import Display
from napari_shzern.gui.sensor.state.figures import Focus
from napari_shzern.gui.sensor.state.values import Outcome
from napari_shzern.plots import METHOD_COLOURS, digits, length_text, modes_in_words
from napari_shzern.wavefront import (
    METHODS,
    Method,
    curvature_m,
    peak_to_valley,
    wavefront_rms,
)
from napari_shzern.zernike import UNIT_LABELS

_COLUMNS = {
    "RMS": "The wavefront's root mean square over the pupil.",
    "Peak-to-valley": "The wavefront's highest point less its lowest.",
    "Strehl": "The PSF's peak, over that of the same pupil with no aberration.\n"
    "Tilt only moves the peak, and does not lower it.",
    "Curvature": "The radius of curvature, from the defocus; “flat” within its error.\n"
    "It is positive for a diverging beam.",
}
_BOLD = "QLabel { font-weight: bold; }"
_STRUCK = "QLabel { text-decoration: line-through; }"


class Summary(QWidget):
    """`cells` holds the labels by (method, column). Both lines keep their room."""

    def __init__(self) -> None:
        super().__init__()
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        self._names = {method: QLabel(method) for method in METHODS}
        self.cells = {}
        for column, (title, tooltip) in enumerate(_COLUMNS.items(), start=1):
            layout.setColumnStretch(column, 3 if title == "Strehl" else 5)
            for line, method in enumerate((None, *METHODS)):
                cell = FixedLabel(tooltip=tooltip)
                cell.label.setAlignment(Qt.AlignmentFlag.AlignCenter)
                layout.addWidget(cell, line, column)
                if method:
                    self.cells[method, title] = cell
                else:
                    cell.setText(title)
        self._layout, self._first = layout, METHODS[0]
        for line, (method, name) in enumerate(self._names.items(), start=1):
            name.setStyleSheet(f"color: {METHOD_COLOURS[method]}; font-weight: bold;")
            name.setFixedWidth(20)
            layout.addWidget(name, line, 0)
        self.remark = FixedLabel()
        layout.addWidget(self.remark, len(METHODS) + 1, 0, 1, -1)

    def show_results(self, outcome: Outcome, display: Display) -> None:
        """All but the Strehl ratio, and what the figures go without."""
        self._put_first(outcome.inputs.methods[0])
        for method in METHODS:
            fit, run = outcome.results.get(method), method in outcome.inputs.methods
            texts = dict.fromkeys(_COLUMNS, "–" if run else "")
            if fit is not None:
                shown, hole = display.shown(fit.coefficients, method), fit.pupil.obscuration
                curved = display.compared(fit.coefficients, method)
                unit = UNIT_LABELS[shown.unit]
                texts = {
                    "RMS": f"{digits(wavefront_rms(shown, hole))} {unit}",
                    "Peak-to-valley": f"{digits(peak_to_valley(shown, hole))} {unit}",
                    "Curvature": length_text(1000 * curvature_m(curved, fit.pupil_diameter_mm / 2)),
                }
            for title, text in texts.items():
                self.cells[method, title].setText(text)
            self._names[method].setText(method if run else "")
            # Numbers that must not be used must not look like the others.
            struck = fit is not None and any(w.severity == "unreliable" for w in fit.warnings)
            for title in _COLUMNS:
                if self.cells[method, title].styleSheet() != (
                    style := _STRUCK if struck else _BOLD
                ):
                    self.cells[method, title].setStyleSheet(style)
        self.remark.setText(_remark(display) if outcome.results else "")

    def _put_first(self, first: Method) -> None:
        if first != self._first:
            self._first = first
            for method, name in self._names.items():
                line = [name, *(self.cells[method, title] for title in _COLUMNS)]
                for column, label in enumerate(line):
                    self._layout.addWidget(label, 1 if method == first else 2, column)

    def show_focus(self, focus: Mapping[Method, Focus]) -> None:
        """The Strehl ratios, which take longer."""
        for method, name in self._names.items():
            cell, each = self.cells[method, "Strehl"], focus.get(method, Focus())
            cell.setText("–" * bool(name.text()) if each.strehl is None else f"{each.strehl:.3f}")
            cell.setToolTip(each.why_none or _COLUMNS["Strehl"])


def _remark(display: Display) -> str:
    parts = ["less the pinned result"] if display.subtracted else []
    if hidden := display.left_out & display.ambiguous:
        parts.append(f"without the ambiguous {modes_in_words(hidden)}")
    if others := display.left_out - display.ambiguous:
        parts.append(f"without {modes_in_words(others)}")
    return f"Shown {', '.join(parts)}." if parts else ""
