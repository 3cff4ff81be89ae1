"""RMS, peak-to-valley, Strehl ratio and curvature, in a line for each method."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from napari_shzern.gui.common import METHOD_COLOURS, plain_label
from napari_shzern.gui.sensor.state.figures import Figures, length_text
from napari_shzern.wavefront import METHODS
from napari_shzern.zernike import UNIT_LABELS

_COLUMNS = {
    "RMS": "The wavefront's root mean square over the pupil.",
    "Peak-to-valley": "The wavefront's highest point less its lowest.",
    "Strehl": "The PSF's peak, over that of the same pupil with no aberration.\n"
    "Tilt only moves the peak, and does not lower it.",
    "Curvature": "The radius of curvature at the lenslets, from the defocus.\n"
    "It is positive for a diverging beam.",
}
_BOLD = "QLabel { font-weight: bold; }"


class Summary(QWidget):
    """`cells` holds the labels by (method, column)."""

    def __init__(self) -> None:
        super().__init__()
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        self._names = {method: QLabel(method) for method in METHODS}
        self.cells = {}
        for column, (title, tooltip) in enumerate(_COLUMNS.items(), start=1):
            layout.setColumnStretch(column, 5 if " " in title or "-" in title else 4)
            for line, method in enumerate((None, *METHODS)):
                label = plain_label("" if method else title, tooltip)
                label.setWordWrap(False)
                label.setSizePolicy(QSizePolicy.Policy.Minimum, QSizePolicy.Policy.Preferred)
                label.setIndent(0)
                label.setAlignment(Qt.AlignmentFlag.AlignCenter)
                layout.addWidget(label, line, column)
                if method:
                    self.cells[method, title] = label
        for line, (method, name) in enumerate(self._names.items(), start=1):
            name.setStyleSheet(f"color: {METHOD_COLOURS[method]}; font-weight: bold;")
            layout.addWidget(name, line, 0)
        self.show_figures(None, METHODS[-1:])

    def show_figures(self, figures: Figures | None, methods: tuple[str, ...]) -> None:
        """Show a line for each of `methods`, with dashes where there are no figures."""
        for method in METHODS:
            quality = None if figures is None else figures.qualities.get(method)
            texts, strehl_tip = ["–"] * len(_COLUMNS), ""
            if figures is not None and quality is not None:
                unit, strehl_tip = UNIT_LABELS[figures.unit], quality.why_no_psf
                texts = [
                    f"{_digits(quality.rms)} {unit}",
                    f"{_digits(quality.peak_to_valley)} {unit}",
                    "–" if quality.psf is None else f"{quality.psf.strehl:.3f}",
                    length_text(quality.curvature_radius_mm),
                ]
            # Numbers that must not be used must not look like the others.
            struck = quality is not None and quality.unreliable
            style = "QLabel { text-decoration: line-through; }" if struck else _BOLD
            self._names[method].setVisible(method in methods)
            for title, text in zip(_COLUMNS, texts, strict=True):
                cell = self.cells[method, title]
                cell.setText(text)
                cell.setVisible(method in methods)
                if cell.styleSheet() != style:
                    cell.setStyleSheet(style)
            self.cells[method, "Strehl"].setToolTip(strehl_tip or _COLUMNS["Strehl"])


def _digits(value: float) -> str:
    """Three figures, in no more than four decimals."""
    if value < 0.01:
        return f"{value:.4f}"
    return f"{value:.0f}" if value >= 99.95 else f"{value:#.3g}"
