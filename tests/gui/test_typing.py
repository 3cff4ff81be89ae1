"""Numbers typed key by key, as a person does."""

import pytest
from qtpy.QtCore import QLocale, QPoint, QPointF, Qt
from qtpy.QtGui import QWheelEvent

from napari_shzern.gui.common import integer_field, number_field


@pytest.fixture
def field(qapp):
    return number_field("Pixel size", "µm", "", decimals=3, blank="needed")


def enter(qtbot, field, text):
    qtbot.keyClicks(field.native, text)
    qtbot.keyClick(field.native, Qt.Key.Key_Return)
    return field.value


@pytest.mark.parametrize("locale", ["C", "en_GB", "de_DE", "fr_FR"])
@pytest.mark.parametrize("typed", ["7.4", "7,4"])
def test_either_decimal_mark_is_one_in_any_locale(qtbot, field, locale, typed):
    field.native.setLocale(QLocale(locale))
    field.value = 1
    field.native.selectAll()
    assert enter(qtbot, field, typed) == 7.4
    field.native.selectAll()
    field.native.lineEdit().insert(typed.replace("7", "5"))  # as a paste does
    assert enter(qtbot, field, "") == 5.4


@pytest.mark.parametrize("cursor", [0, 3, 99])
def test_typing_replaces_the_word_in_a_blank_field(qtbot, field, cursor):
    assert field.native.text() == "needed (µm)"
    for blank in (field, integer_field("Degree", "", "", blank="auto")):
        blank.native.lineEdit().setCursorPosition(cursor)
        assert enter(qtbot, blank, "12") == 12


def test_an_emptied_field_is_blank_or_else_keeps_its_value(qtbot, field):
    for each, expected in ((field, 0), (number_field("Row", "px", "", low=-10), 5)):
        each.value = 5
        each.native.selectAll()
        qtbot.keyClick(each.native, Qt.Key.Key_Backspace)
        assert enter(qtbot, each, "") == expected


def test_the_wheel_leaves_a_value_that_was_just_typed(qapp, qtbot, field):
    qtbot.addWidget(field.native)
    field.show()
    field.native.activateWindow()
    field.native.setFocus()
    qtbot.waitUntil(field.native.hasFocus)
    enter(qtbot, field, "5")
    unpressed = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    turn = QPoint(), QPoint(0, 120), *unpressed, Qt.ScrollPhase.NoScrollPhase, False
    qapp.sendEvent(field.native, QWheelEvent(QPointF(5, 5), QPointF(5, 5), *turn))
    assert field.value == 5


@pytest.mark.parametrize(
    ("typed", "expected"),
    [("0.00586 mm", 5.86), ("5860nm", 5.86), ("7,4 um", 7.4), ("2 px", 1), ("1e3", 1), ("9 m", 1)],
)
def test_a_typed_unit_is_converted_or_else_refused(qtbot, field, typed, expected):
    field.value = 1
    field.native.selectAll()
    assert enter(qtbot, field, typed) == expected
    assert field.native.text().endswith("0 µm")
