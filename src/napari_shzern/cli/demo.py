"""`shzern demo`: a first look, with nothing to prepare."""

from napari_shzern.cli.output import print_table, print_warnings
from napari_shzern.gui.screen import why_no_window
from napari_shzern.measurement import Sensor, measure
from napari_shzern.wavefront import METHODS
from napari_shzern.zernike import PAPER_ABERRATIONS, mode_name


def demo() -> None:
    """Open napari on a simulated measurement; with no screen, print it as a table."""
    obstacle = why_no_window()
    if obstacle is None:
        from napari_shzern.gui.demo import run_demo

        run_demo()
    else:
        _print_sample()
        print(f"\n{obstacle}")


def _print_sample() -> None:
    from napari_shzern.gui.samples import CROSSTALK_ABERRATION, crosstalk

    (reference, _, _), (image, options, _) = crosstalk()
    hints = options["metadata"]["shzern"]
    truth, low = PAPER_ABERRATIONS[CROSSTALK_ABERRATION], hints["degree"]
    full = measure(image, reference, Sensor(**hints["sensor"]))
    fits = [full.refit(method=m, degree=n) for n in (low, full.degree) for m in METHODS]
    columns = [fit.coefficients.to("rad") for fit in fits]
    print(f"A simulated measurement from {full.spots_used} spots, by Methods A and B, in rad:\n")
    print_table(
        ["n", "m", "mode", "true", *(f"{fit.method}, degree {fit.degree}" for fit in fits)],
        (
            [str(mode[0]), str(mode[1]), mode_name(*mode), f"{truth.get(mode, 0):.2f}"]
            + [f"{each[mode]:z.2f}" if mode[0] <= each.degree else "" for each in columns]
            for mode in full.coefficients.modes
            if mode[0] <= low or mode in truth
        ),
        align=">><>>>>>",
    )
    print(f"\nAt degree {low}, the higher aberrations leak into Method A's defocus (crosstalk).")
    print_warnings(full.warnings)
