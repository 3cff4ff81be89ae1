"""Asking for a file or a choice. Tests answer through the `answers` fixture."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QInputDialog, QLabel, QWidget

from napari_shzern.files import QuestionError
from napari_shzern.gui.common.remembered import recall, remember

Result = TypeVar("Result")


def ask_open_path(parent: QWidget, title: str, filters: str) -> Path | None:
    """An existing file, or None if the user cancels. `filters` is in Qt's form."""
    chosen, _ = QFileDialog.getOpenFileName(parent, title, str(_last_folder()), filters)
    return _remember_folder(chosen)


def ask_save_path(parent: QWidget, title: str, name: str, filters: str) -> Path | None:
    """Where to save, suggesting `name`, whose suffix is also given to a name that has none."""
    chosen, _ = QFileDialog.getSaveFileName(parent, title, str(_last_folder() / name), filters)
    path = _remember_folder(chosen)
    if path is None or path.suffix:
        return path
    completed = path.with_suffix(Path(name).suffix)
    # The dialog has not asked about overwriting this one.
    return (
        ask_save_path(parent, title, completed.name, filters) if completed.exists() else completed
    )


def ask_choice(parent: QWidget, question: str, choices: Sequence[str]) -> str | None:
    """One of `choices`, or None if the user cancels."""
    dialog = QInputDialog(parent)
    dialog.setComboBoxItems(list(choices))
    return _ask(dialog, question)


def ask_text(parent: QWidget, question: str, suggestion: str = "") -> str | None:
    """A line of text, or None if the user cancels."""
    dialog = QInputDialog(parent)
    dialog.setTextValue(suggestion)
    return _ask(dialog, question)


def asking(parent: QWidget, read: Callable[..., Result]) -> Result | None:
    """Call `read`, and put each question that it raises to the user. None if they cancel."""
    answers: dict[str, str] = {}
    while True:
        try:
            return read(**answers)
        except QuestionError as question:
            if question.field in answers:
                raise
            if (answer := ask_choice(parent, str(question), question.choices)) is None:
                return None
            answers[question.field] = answer


def _ask(dialog: QInputDialog, question: str) -> str | None:
    dialog.setWindowTitle("Shack-Hartmann")
    dialog.setLabelText(question)
    for label in dialog.findChildren(QLabel):
        label.setTextFormat(Qt.TextFormat.PlainText)
        label.setWordWrap(True)
    chosen = dialog.textValue() if dialog.exec() else None
    dialog.deleteLater()
    return chosen


def _last_folder() -> Path:
    return Path(str(recall("dialogs").get("folder", "")))


def _remember_folder(chosen: str) -> Path | None:
    if not chosen:
        return None
    remember("dialogs", folder=str(Path(chosen).parent))
    return Path(chosen)
