"""Asking which of slmsuite's drivers to open, and with what."""

import ast
from collections.abc import Iterable, Mapping
from typing import Any

from qtpy.QtWidgets import QWidget

from napari_shzern.gui.common import ask_choice, ask_text
from napari_shzern.problems import InputError
from napari_shzern.slm import SlmSuite


def ask_device(
    parent: QWidget, drivers: Iterable[str], implied: Mapping[str, Mapping[str, Any]]
) -> SlmSuite | None:
    """Open the device that the user describes. `implied` holds options for some of the drivers."""
    driver = ask_choice(parent, "Which of slmsuite's drivers?", tuple(drivers))
    if driver is None:
        return None
    question = f"Options of slmsuite's {driver}, if it needs any, such as name='left', bitdepth=8"
    if (text := ask_text(parent, question)) is None:
        return None
    return SlmSuite.open(driver, **{**implied.get(driver, {}), **read_options(text)})


def read_options(text: str) -> dict[str, Any]:
    """Keywords with plain values, written as in Python. Nothing in the text is run."""
    try:
        call = ast.parse(f"driver({text})", mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            options = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
            if None not in options:
                return {str(name): value for name, value in options.items()}
    except (SyntaxError, ValueError, TypeError, RecursionError):
        pass
    raise InputError(
        f"Options are written as name=value, with commas between and text in quotes, not as {text}."
    )
