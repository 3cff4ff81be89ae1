"""What the dock has to say of its state: a headline, and the messages behind it."""

import math
from collections.abc import Iterable

from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.plots import Message, modes_in_words
from napari_shzern.problems import Caution

_SAME_PUPIL = 0.01  # radii


def judge(model: SensorModel, further: Iterable[Caution] = ()) -> tuple[Message, list[Message]]:
    """The headline and the messages, with the dock's `further` ones among them."""
    outcome, result = model.outcome, model.result
    unit = "um" if result is None else model.display.unit_for(result.coefficients)
    cautions = [*further, *_of_the_view(model), *outcome.warnings_in(unit)]
    messages: list[Message] = [(caution.severity, caution.message) for caution in cautions]
    if outcome.error:
        return ("error", "No result"), [("error", outcome.error), *messages]
    if result is None:
        headline, advice = _next_step(model)
        return ("note", headline), [("note", advice), *messages]
    facts = f"{result.spots_used} spots, residual {result.residual_px:.2g} px"
    kinds = [kind for kind, _ in messages]
    if "unreliable" in kinds:
        return ("unreliable", "Do not use these numbers"), messages
    if count := kinds.count("warning"):
        return ("warning", f"{count} warning{'s' * (count > 1)}: {facts}"), messages
    return ("good", f"Good: {facts}"), messages


def _next_step(model: SensorModel) -> tuple[str, str]:
    inputs = model.inputs
    if inputs.image is None and inputs.reference is not None:
        return "Open the image to measure", "These are the reference's spots."
    if inputs.image is None:
        return "Open or drop an image of spots", "Or try File ▸ Open Sample ▸ Shack-Hartmann."
    if model.outcome.fit is None:
        return "Finding the spots…", "A large frame takes a few seconds."
    return (
        "Enter the pixel size and focal length",
        "They are under Set-up. The spots can be checked without them.",
    )


def _of_the_view(model: SensorModel) -> Iterable[Caution]:
    display, result = model.display, model.result
    if result is None:
        return
    if model.inputs.is_own_reference:
        message = "The image is its own reference, so it looks perfect; change one of the two."
        yield Caution("own_reference", message)
    if display.unit_for(result.coefficients) != display.unit:
        message = "Radians and waves need the wavelength; until then, results are in µm."
        yield Caution("no_wavelength", message, "note")
    if hidden := display.ambiguous & display.left_out:
        message = (
            f"Maps, arrows, chart and RMS leave out the ambiguous {modes_in_words(hidden)}. "
            "To see it, untick it on the Wavefront page."
        )
        yield Caution("tilt_left_out", message, "note")
    if (pinned := display.pinned) is not None:
        then, now = pinned.pupil, result.pupil
        apart = math.dist((then.row, then.col), (now.row, now.col)) / now.radius
        ratio = then.radius * pinned.pixel_size_um / (now.radius * result.sensor.pixel_size_um)
        if max(apart, abs(ratio - 1)) > _SAME_PUPIL:
            message = (
                f"The pinned result has another pupil ({ratio:.0%} of this radius, {apart:.0%} of "
                "it away), so its modes are not these; set one pupil for both."
            )
            yield Caution("pinned_pupil", message, "warning" if display.subtract else "note")
