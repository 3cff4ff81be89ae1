"""The words above the spots: the key to their marks, and the exposure."""

from napari_shzern.gui.sensor.state.display import Colouring
from napari_shzern.gui.sensor.state.marks import RAMP, SHAPES, Marks
from napari_shzern.plots import STATUS_COLOURS, Exposure, counts_text

_SIGNS = {"disc": "●", "square": "■", "diamond": "◆"}


def key_text(marks: Marks, colouring: Colouring) -> str:
    """As HTML: the count of each status, or the range of the colours."""
    if (limits := marks.limits(colouring)) is not None:
        ramp = "".join(_swatch(colour) for colour in RAMP)
        unit = "counts" if colouring == "flux" else "px"
        return f"{colouring.capitalize()}: {limits[0]:g} {ramp} {limits[1]:.3g} {unit} or more"
    return " &nbsp;".join(
        f"{_swatch(STATUS_COLOURS[status], SHAPES.get(status, 'disc'))}&nbsp;{count}&nbsp;{status}"
        for status, count in marks.counts.items()
    )


def exposure_text(exposure: Exposure | None) -> str:
    """The usual and the highest peak, and the background, in counts."""
    if exposure is None:
        return ""
    usual, highest, background = map(
        counts_text, (exposure.median_peak, exposure.highest_peak, exposure.background)
    )
    full = exposure.full_scale
    share = f" of {full} ({exposure.highest_peak / full:.0%})" if full else ""
    return f"Peak {usual}, top {highest}{share}, floor {background}"


def _swatch(colour: str, shape: str = "disc") -> str:
    return f'<span style="color: {colour}">{_SIGNS[shape]}</span>'
