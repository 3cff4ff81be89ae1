"""A known aberration as a table of modes by name."""

import re
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHeaderView, QLineEdit, QSizePolicy, QTableWidget, QTableWidgetItem

from napari_shzern.files.base.spreadsheet import parse_number
from napari_shzern.zernike import Mode, mode_name, modes

_MODES = modes(10)[1:]
_VALUE_COLUMN = 2
_TERM = re.compile(r"(\d+)\s*,\s*(-?\d+)\s*=\s*([^\s;]+)")


class ModeTable(QTableWidget):
    """Another view of the n,m=value terms in `line`: an entry in either shows in both."""

    def __init__(self, line: QLineEdit, report: Callable[[object], None]) -> None:
        super().__init__(len(_MODES), _VALUE_COLUMN + 1)
        self._line, self._report = line, report
        self.setHorizontalHeaderLabels(["mode", "n, m", "value"])
        self.setToolTip("Type each mode's unit-RMS coefficient, in the unit chosen above.")
        self.setStyleSheet("QTableView, QHeaderView { font-size: 8pt; }")
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.setEditTriggers(QTableWidget.EditTrigger.AllEditTriggers)
        rows: Any = self.verticalHeader()
        rows.hide()
        rows.setMinimumSectionSize(16)
        rows.setDefaultSectionSize(20)
        columns: Any = self.horizontalHeader()
        columns.setDefaultSectionSize(70)
        columns.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.cells: dict[Mode, QTableWidgetItem] = {mode: QTableWidgetItem() for mode in _MODES}
        for row, mode in enumerate(_MODES):
            for column, text in enumerate((mode_name(*mode), "{}, {}".format(*mode))):
                self.setItem(row, column, label := QTableWidgetItem(text))
                label.setFlags(Qt.ItemFlag.ItemIsEnabled)
            self.setItem(row, _VALUE_COLUMN, self.cells[mode])
        self.itemChanged.connect(self._on_entry)
        line.textChanged.connect(self._follow_line)

    def _terms(self) -> dict[Mode, str]:
        return {(int(n), int(m)): value for n, m, value in _TERM.findall(self._line.text())}

    def _follow_line(self) -> None:
        terms = self._terms()
        self.blockSignals(True)
        for mode, cell in self.cells.items():
            cell.setText(terms.get(mode, ""))
        self.blockSignals(False)

    def _on_entry(self, cell: QTableWidgetItem) -> None:
        mode, text, number = _MODES[cell.row()], cell.text().strip(), parse_number(cell.text())
        if not text or number is not None:
            text = text and f"{number:.10g}"
            terms = sorted((self._terms() | {mode: text}).items())
            self._line.setText(" ".join(f"{n},{m}={value}" for (n, m), value in terms if value))
        else:
            self._report(f"Type the {mode_name(*mode)} as a number like 1.5, not {cell.text()!r}.")
        self._follow_line()
