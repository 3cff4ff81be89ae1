"""The list of frames whose wavefront is known, and the fields that add to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from magicgui.widgets import LineEdit
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractItemView, QListWidget, QSizePolicy

from napari_shzern.files import parse_coefficients, read_coefficients
from napari_shzern.files.base.spreadsheet import parse_number
from napari_shzern.gui.calibration.mode_table import ModeTable
from napari_shzern.gui.common import (
    Column,
    Verdict,
    ask_open_path,
    asking,
    button,
    choice_field,
    row,
)
from napari_shzern.gui.sensor import SensorModel
from napari_shzern.measurement import Measurement
from napari_shzern.problems import CancelledError, InputError
from napari_shzern.zernike import UNIT_LABELS, Coefficients

Kind = Literal["aberration", "tilt", "distance"]

_SAME_SPOT_PX = 0.02
# The field's label, an example and a tooltip.
_PROMPTS: dict[Kind, tuple[str, str, str]] = {
    "aberration": (
        "Known",
        "2,0=4 4,0=1.5",
        "The aberration in the frame now shown, relative to the reference:\n"
        "as n,m=value, or in the table below",
    ),
    "tilt": (
        "Tilt (mrad)",
        "-1.5",
        "The beam's angle in the frame now shown: twice that of a mirror which turns it",
    ),
    "distance": (
        "Distance (mm)",
        "1200, or inf if collimated",
        "From the point source to the lenslets, in the frame now shown",
    ),
}


@dataclass(frozen=True, eq=False)
class KnownFrame:
    """A frame as it was measured when added, so a live layer or a slider may move on."""

    name: str
    measurement: Measurement
    value: Any
    text: str

    def repeats(self, other: "KnownFrame") -> bool:
        """Whether both are one picture. A live layer shows many under one name."""
        spots, others = self.measurement.lenslets.spots_px, other.measurement.lenslets.spots_px
        alike = self.name == other.name and spots.shape == others.shape
        return alike and bool(np.nanmax(np.abs(spots - others)) < _SAME_SPOT_PX)


class KnownFrames(Column):
    """Pairs the frame that the dock shows with a typed value. Problems go to `messages`."""

    def __init__(self, model: SensorModel, kind: Kind, messages: Verdict) -> None:
        super().__init__()
        self._model, self._kind, self._messages = model, kind, messages
        self._frames: list[KnownFrame] = model.known_frames.setdefault(kind, [])
        label, example, tooltip = _PROMPTS[kind]
        self.value = LineEdit(label=label, tooltip=tooltip)
        self.value.native.setPlaceholderText(f"such as {example}")
        add, read = partial(self._attempt, self._add), partial(self._attempt, self._open)
        self.value.native.returnPressed.connect(add)
        units = [("unit?", ""), *((text, unit) for unit, text in UNIT_LABELS.items())]
        self.unit = choice_field("", "The unit of the known coefficients", units)
        self.unit.native.setFixedWidth(72)
        self.open = button("File…", "Read the known aberration from a table", read)
        self.add_frame = button("Add frame", "List the frame now shown, with this value", add)
        self.remove = button("Remove", "Take the selected frames, or the last, off", self._remove)
        self.list = QListWidget()
        self.list.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.list.setStyleSheet("QListWidget::item { padding: 0; margin: 0; }")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

        fields = (self.value, self.unit, self.open) if kind == "aberration" else (self.value,)
        self.add(row(*fields))
        if kind == "aberration":
            self.table = ModeTable(self.value.native, messages.fail)
            self.add(self.table, 2)
        self.add(row(self.add_frame, self.remove))
        self.add(self.list, 1)
        self.list.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.list.addItems([frame.text for frame in self._frames])
        self._enable()

    def collect(self) -> list[KnownFrame]:
        """The listed frames. A value that was typed but not yet added is added first."""
        if self.value.value.strip():
            self._add()
        if not self._frames:
            raise InputError(
                f"Show a frame, type its known {self._kind} and press Add frame. "
                "Repeat for each frame."
            )
        return list(self._frames)

    def clear(self) -> bool:
        """Take every frame off the list, and say whether there were any."""
        listed = bool(self._frames)
        self._frames.clear()
        self.list.clear()
        self._enable()
        return listed

    def _attempt(self, action: Callable[[], None]) -> None:
        self._messages.display()
        self._messages.attempt(action)

    def _add(self) -> None:
        result, shown = self._model.result, self._model.outcome.inputs
        if result is None or shown.image is None:
            raise InputError("Choose an image and enter the sensor first, so that it is measured.")
        if shown.frame != self._model.inputs.frame:
            raise InputError("This frame is still being measured; try again in a moment.")
        value, text = self._parse(self.value.value.strip())
        name = shown.image.name + shown.frame_tag
        added = KnownFrame(name, result, value, f"{name}: {text}")
        # A frame has one known value, so adding it again corrects that.
        for index in reversed(range(len(self._frames))):
            if added.repeats(self._frames[index]):
                self._drop(index)
        self._frames.append(added)
        self.list.addItem(added.text)
        self.list.scrollToBottom()
        self.value.value = ""
        self._enable()

    def _parse(self, text: str) -> tuple[Any, str]:
        """The value, and how the list shows it."""
        if not text:
            raise InputError(f"Type the frame's known {self._kind} first.")
        if self._kind == "aberration":
            known = asking(self, partial(parse_coefficients, text, unit=self.unit.value or None))
            if known is None:
                raise CancelledError("The question was not answered.")
            self.unit.value = known.unit
            return known, f"{_typed(known)} {UNIT_LABELS[known.unit]}"
        collimated = self._kind == "distance" and text.lower() in ("inf", "infinity", "∞")
        number = math.inf if collimated else parse_number(text)
        if number is None or not (collimated or math.isfinite(number)):
            raise InputError(f"Type the {self._kind} as a number like 12.5, not {text!r}.")
        return number, f"{number:g} {'mrad' if self._kind == 'tilt' else 'mm'}"

    def _open(self) -> None:
        filters = "Coefficients (*.csv *.json *.txt *.tsv *.xlsx);;All files (*)"
        path = ask_open_path(self, "Open a known aberration", filters)
        if path and (known := asking(self, partial(read_coefficients, path))) is not None:
            if known.wavelength_nm is not None:  # which the typed form would lose
                known = known.to("um")
            self.value.value, self.unit.value = _typed(known), known.unit

    def _remove(self) -> None:
        selected = [index.row() for index in self.list.selectedIndexes()]
        for index in sorted(selected or range(len(self._frames))[-1:], reverse=True):
            self._drop(index)
        self._enable()

    def _drop(self, index: int) -> None:
        del self._frames[index]
        self.list.takeItem(index)

    def _enable(self) -> None:
        self.remove.enabled = bool(self._frames)


def _typed(known: Coefficients) -> str:
    terms = [f"{n},{m}={value:.7g}" for (n, m), value in known.items() if abs(value) > 0]
    return " ".join(terms) or "2,0=0"
