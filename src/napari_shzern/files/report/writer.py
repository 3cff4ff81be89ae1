"""Saving a measurement's report."""

from collections.abc import Iterable, Mapping, Sequence

from numpy.typing import ArrayLike

from napari_shzern import plots
from napari_shzern.files.base.atomic import PathLike, require_writable, write_atomically
from napari_shzern.frames import as_frame
from napari_shzern.measurement import Measurement
from napari_shzern.problems import InputError
from napari_shzern.zernike import Convention, Mode, Unit


def write_report(
    results: Measurement | Sequence[Measurement],
    path: PathLike,
    *,
    image: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    source: str = "",
    unit: Unit = "um",
    convention: Convention = "ansi",
    left_out: Iterable[Mode] | None = None,
    details: Mapping[str, str] | None = None,
) -> None:
    """Save one self-contained page of HTML: frames, spots, maps, coefficients, warnings, settings.

    Parameters
    ----------
    results
        One frame's measurement, or one by each method.
    path
        The file to write. If saving fails, a file already there stays whole.
    image, reference
        The frames to picture. Without `image`, the spots are drawn on black.
    source
        The frame's name, for the title.
    unit, convention
        The unit of the coefficients, and how their modes are numbered.
    left_out
        Modes, as (n, m), to leave out of the RMS, the maps and the chart. The table holds all.
        By default these are the tilts, where they are ambiguous.
    details
        Further lines for the table of settings, as {label: text}.
    """
    fits = list(results) if isinstance(results, Sequence) else [results]
    if not fits or not all(isinstance(fit, Measurement) for fit in fits):
        raise InputError("Give the measurement to report first, and then the path.")
    if len({fit.method for fit in fits}) < len(fits):
        raise InputError("A report is of one frame, with one measurement for each method.")
    require_writable(path)
    page = plots.report_html(
        fits,
        image=None if image is None else as_frame(image),
        reference=None if reference is None else as_frame(reference, "reference"),
        source=source,
        unit=unit,
        convention=convention,
        left_out=plots.ambiguous_modes(fits[-1]) if left_out is None else left_out,
        details=details or {},
    )
    with write_atomically(path) as temporary:
        # A file's name may hold bytes that are no text.
        temporary.write_text(page, encoding="utf-8", errors="replace")
