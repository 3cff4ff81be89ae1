"""The step that describes the SLM: its panel, its response and the maker's files."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from qtpy.QtWidgets import QGridLayout, QLabel, QWidget

from napari_shzern.files import read_flatness_map, read_lookup_table, read_phase_table
from napari_shzern.gui.common import (
    Connections,
    ask_open_path,
    asking,
    check_field,
    choice_field,
    grid,
    integer_field,
    number_field,
    plain_label,
    set_quietly,
)
from napari_shzern.gui.slm.model import SlmModel, Table
from napari_shzern.gui.slm.steps import SlmStep
from napari_shzern.slm import MAX_LEVEL_2PI, PANELS

_TEXT_FILES = "Tables (*.csv *.tsv *.txt *.dat *.xlsx *.lut *.LUT);;All files (*)"
# The caption, the tooltip and the file filter of each.
_TABLES: dict[Table, tuple[str, str, str]] = {
    "phase_table": (
        "Phase table",
        "Phase that you measured against grey level. It takes the place of the 2π level.",
        _TEXT_FILES,
    ),
    "lookup": (
        "Lookup table",
        "The maker's table of drive levels. Leave it out if the SLM's driver applies it.",
        _TEXT_FILES,
    ),
    "flatness_rad": (
        "Flatness map",
        "The maker's correction image for this panel and wavelength; its grey range is one wave.",
        "Images (*.bmp *.png *.tif *.tiff);;All files (*)",
    ),
}


class DeviceStep(SlmStep):
    """Size, pitch, wavelength and response."""

    def __init__(self, model: SlmModel, connections: Connections) -> None:
        super().__init__("Device", model, connections)
        presets = [*((name, name) for name in PANELS), ("Other", "")]
        self.preset = choice_field("Model", "Fills in nominal values, which stay editable", presets)
        size = partial(integer_field, unit="px", low=2, high=10_000)
        self.panel_width = size("Width", tooltip="The panel's columns")
        self.panel_height = size("Height", tooltip="The panel's rows")
        self.pitch = number_field(
            "Pitch", "µm", "The distance between pixels; gives the ramp's angle", blank="unknown"
        )
        self.wavelength = number_field(
            "Wavelength", "nm", "Needed for coefficients in µm or nm", decimals=1, blank="unknown"
        )
        self.level = number_field(
            "2π level",
            "",
            "The grey level of one wave at this wavelength. Calibrate measures it.",
            low=2,
            high=MAX_LEVEL_2PI,
            decimals=1,
        )
        self.inverted = check_field("Opposite sign", "More phase takes a lower grey level")
        self.add(
            grid(
                [self.preset],
                [self.panel_width, self.panel_height],
                [self.pitch, self.wavelength],
                [self.level, self.inverted],
            )
        )
        self.add(self._table_rows())

        self.on_change(self.preset, self._use_preset)
        self.on_change(self.panel_width, lambda value: self._set_panel(width=value))
        self.on_change(self.panel_height, lambda value: self._set_panel(height=value))
        self.on_change(self.pitch, lambda value: self._set_panel(pitch_um=value or None))
        self.on_change(self.wavelength, lambda value: model.set_slm(wavelength_nm=value or None))
        self.on_change(self.level, lambda value: model.set_response(level_2pi=value))
        self.on_change(self.inverted, lambda value: model.set_response(inverted=value))
        self.show_model()

    def show_model(self) -> None:
        slm = self.model.slm
        panel, response = slm.panel, slm.response
        set_quietly(self.preset, next((name for name in PANELS if PANELS[name] == panel), ""))
        set_quietly(self.panel_width, panel.width)
        set_quietly(self.panel_height, panel.height)
        set_quietly(self.pitch, panel.pitch_um or 0.0)
        set_quietly(self.wavelength, slm.wavelength_nm or 0.0)
        set_quietly(self.level, response.level_2pi)
        set_quietly(self.inverted, response.inverted)
        self.level.enabled = linear = response.phase_table is None
        for table, label in self.table_labels.items():
            used = getattr(response, table) is not None
            name = self.model.picture.table_names.get(table, "from the saved setup")
            if table == "phase_table" and not slm.table_is_own:
                name = "measured by Calibrate"
            label.setText(name if used else "none")
            self.table_buttons[table].text = "Remove" if used else "Load…"
        stroke = f"2π at {response.level_2pi:.0f}" if linear else "measured response"
        self.summary.setText(f"{panel}, {'phase table' if slm.table_is_own else stroke}")

    def _table_rows(self) -> QWidget:
        holder = QWidget()
        layout = QGridLayout(holder)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(2)
        layout.setColumnStretch(1, 1)
        self.table_labels, self.table_buttons = {}, {}
        for line, (table, (caption, tooltip, _)) in enumerate(_TABLES.items()):
            label = self.table_labels[table] = plain_label(tooltip=tooltip)
            label.setWordWrap(False)
            self.table_buttons[table] = self.action(
                "", tooltip, partial(self._load_or_remove, table)
            )
            for place, widget in enumerate(
                (QLabel(caption), label, self.table_buttons[table].native)
            ):
                layout.addWidget(widget, line, place)
        return holder

    def _use_preset(self, name: str) -> None:
        if name:
            self.model.set_slm(panel=PANELS[name], aperture=None)

    def _set_panel(self, **changes: Any) -> None:
        self.model.set_slm(panel=replace(self.model.slm.panel, **changes))

    def _load_or_remove(self, table: Table) -> None:
        if getattr(self.model.slm.response, table) is not None:
            self.model.set_table(table, None)
            return
        caption, _, filters = _TABLES[table]
        if (path := ask_open_path(self, caption, filters)) is None:
            return
        readers: dict[Table, Callable[..., object]] = {
            "phase_table": read_phase_table,
            "lookup": read_lookup_table,
            "flatness_rad": partial(read_flatness_map, panel=self.model.slm.panel),
        }
        if (values := asking(self, partial(readers[table], path))) is not None:
            self.model.set_table(table, values, path.name)
