"""The coefficients as a table that pastes into a spreadsheet."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from qtpy.QtCore import QAbstractTableModel, QLocale, QModelIndex, Qt
from qtpy.QtGui import QColor, QKeyEvent, QKeySequence, QShowEvent
from qtpy.QtWidgets import QApplication, QHeaderView, QTableView

from napari_shzern.gui.sensor.state.display import Display
from napari_shzern.plots import CONVENTION_NAMES, DECIMALS, value_and_error
from napari_shzern.wavefront import Method
from napari_shzern.zernike import UNIT_LABELS, Coefficients, Mode, mode_index, mode_name

LeaveOut = Callable[[list[Mode], bool], object]

_NAME_COLUMN = 3
_ROOT = QModelIndex()


class _Cells(QAbstractTableModel):
    """Cells are formatted as they come into view, which keeps a live table cheap."""

    def __init__(self, leave_out: LeaveOut) -> None:
        super().__init__()
        self._leave_out = leave_out
        self.left_out: frozenset[Mode] = frozenset()
        self.header: list[str] = []
        self.rows: list[list[Any]] = []
        self.decimals = 4

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.header)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        wanted = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.header[section] if wanted and section < len(self.header) else None

    def mode(self, row: int) -> Mode:
        return self.rows[row][1], self.rows[row][2]

    def flags(self, index: QModelIndex) -> Any:
        usual = super().flags(index)
        return usual | Qt.ItemFlag.ItemIsUserCheckable if index.column() == _NAME_COLUMN else usual

    def setData(self, index: QModelIndex, value: Any, role: int = 0) -> bool:
        mode = self.mode(index.row())
        self._leave_out([mode], mode not in self.left_out)
        return True

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        value = self.rows[index.row()][index.column()]
        left_out = self.mode(index.row()) in self.left_out
        if role == Qt.ItemDataRole.CheckStateRole and index.column() == _NAME_COLUMN:
            return Qt.CheckState.Unchecked if left_out else Qt.CheckState.Checked
        if role == Qt.ItemDataRole.ForegroundRole and left_out:
            return QColor("grey")
        if role == Qt.ItemDataRole.TextAlignmentRole and not isinstance(value, str):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Qt.ItemDataRole.ToolTipRole:
            return f"{self.rows[index.row()][_NAME_COLUMN]}, (n, m) = {self.mode(index.row())}"
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        if not isinstance(value, float):
            return str(value)
        return "–" if math.isnan(value) else f"{value:z.{self.decimals}f}"


class CoefficientTable(QTableView):
    """One row for each mode, with each method's value and standard error. Its tick shows it."""

    def __init__(self, leave_out: LeaveOut) -> None:
        super().__init__()
        self._cells = _Cells(leave_out)
        self._latest: tuple[Mapping[Method, Coefficients], Display] = {}, Display()
        self.setModel(self._cells)
        self.setWordWrap(False)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setStyleSheet("QTableView, QHeaderView { font-size: 8pt; }")
        self.setToolTip("Unit-RMS Zernike coefficients with their standard errors. Ctrl+C copies.")
        rows: Any = self.verticalHeader()
        rows.hide()
        rows.setMinimumSectionSize(16)
        rows.setDefaultSectionSize(18)

    def show_coefficients(self, shown: Mapping[Method, Coefficients], display: Display) -> None:
        """Take coefficients that are already in the unit to show."""
        self._latest = shown, display
        if self.isVisible():
            self._fill()

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        self._fill()

    def _fill(self) -> None:
        shown, display = self._latest
        cells, header, rows = self._cells, [], []
        cells.left_out = display.left_out
        if shown:
            longest = max(shown.values(), key=lambda each: each.degree)
            unit, cells.decimals = UNIT_LABELS[longest.unit], DECIMALS[longest.unit]
            header = [CONVENTION_NAMES[display.convention], "n", "m", "mode"]
            header += [text for method in shown for text in (f"{method} ({unit})", "±")]
            for mode in display.ordered(longest.modes):
                row: list[Any] = [mode_index(*mode, display.convention), *mode, mode_name(*mode)]
                for each in shown.values():
                    row += value_and_error(each, mode)
                rows.append(row)
        if header == cells.header and len(rows) == len(cells.rows):
            # In place, so that the selection and the scroll position survive a drag.
            cells.rows = rows
            if rows:
                cells.dataChanged.emit(
                    cells.index(0, 0), cells.index(len(rows) - 1, len(header) - 1)
                )
            return
        cells.beginResetModel()
        cells.header, cells.rows = header, rows
        cells.endResetModel()
        self._size_columns()

    def copy(self) -> None:
        """Copy the selected rows, or all that are ticked, with the system's decimal mark."""
        self._fill()
        cells, point = self._cells, QLocale().decimalPoint()
        header = cells.header[: _NAME_COLUMN + 1]
        for title in cells.header[_NAME_COLUMN + 1 :: 2]:
            header += [f"Method {title}", f"error {title}"]

        def text(value: Any) -> str:
            if not isinstance(value, float):
                return str(value)
            return "" if math.isnan(value) else f"{value:.7g}".replace(".", point)

        ticked = [row for row in range(len(cells.rows)) if cells.mode(row) not in cells.left_out]
        chosen = sorted({index.row() for index in self.selectedIndexes()}) or ticked
        lines = [header, *(map(text, cells.rows[row]) for row in chosen)]
        clipboard: Any = QApplication.clipboard()
        clipboard.setText("".join("\t".join(line) + "\n" for line in lines))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is not None and event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def _size_columns(self) -> None:
        columns: Any = self.horizontalHeader()
        columns.setMinimumSectionSize(20)
        columns.setResizeContentsPrecision(40)
        for column in (1, 2):  # n and m, for which two methods leave no room
            self.setColumnHidden(column, len(self._latest[0]) > 1)
        for column in range(len(self._cells.header)):
            modes = QHeaderView.ResizeMode
            mode = modes.Stretch if column == _NAME_COLUMN else modes.ResizeToContents
            columns.setSectionResizeMode(column, mode)
