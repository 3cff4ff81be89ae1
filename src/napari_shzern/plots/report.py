"""One measurement as a page of HTML that needs no other file, no script and no network."""

import base64
import io
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.metadata import version

from matplotlib.figure import Figure

from napari_shzern.arrays import Frame
from napari_shzern.measurement import Measurement
from napari_shzern.plots.measurement import draw_bars, draw_map, draw_reference, draw_spots
from napari_shzern.plots.names import (
    CONVENTION_NAMES,
    DECIMALS,
    MESSAGE_KINDS,
    METHOD_NAMES,
    ambiguous_modes,
    digits,
    modes_in_words,
    value_and_error,
)
from napari_shzern.plots.specifications import optical_figures
from napari_shzern.plots.spot_status import (
    STATUS_COLOURS,
    STATUS_MEANINGS,
    lenslet_statuses,
    worth_a_mark,
)
from napari_shzern.wavefront import Method, peak_to_valley, wavefront_map, wavefront_rms
from napari_shzern.zernike import (
    UNIT_LABELS,
    Coefficients,
    Convention,
    Mode,
    Unit,
    mode_index,
    mode_name,
)

_DPI = 170
_STYLE = """
@page { margin: 10mm }
body { font: 13px/1.35 system-ui, sans-serif; color: #1c2026; background: white;
  max-width: 1000px; margin: 1em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em; margin: 0 0 .3em } h2 { font-size: 1.1em; margin: .8em 0 .2em }
p { margin: .2em 0 } img { width: 100% } figure { margin: 0; flex: 1; max-width: 40% }
figcaption { text-align: center } .row { display: flex; gap: 1em; align-items: flex-start }
.row table { flex: 1 } table { border-collapse: collapse }
th, td { padding: 0 .4em; text-align: left; vertical-align: top }
tr:nth-child(even) { background: #f1f3f5 } .facts th { white-space: nowrap }
.numbers { font-size: .9em; white-space: nowrap; font-variant-numeric: tabular-nums }
.numbers :is(td, th):not(:nth-child(3)) { text-align: right } .out { color: #7a828c }
.note, .warning, .unreliable, .good { padding: .15em .5em; border-left: 4px solid }
.good { border-color: #2fb457; background: #e9f8ee }
.note { border-color: #569ce6; background: #ebf3fc }
.warning { border-color: #e3a217; background: #fcf4e1 }
.unreliable { border-color: #e5484d; background: #fce8e9 }
footer { margin-top: .8em; color: #5c646e }
@media print { body { font-size: 8.5px; margin: 0; print-color-adjust: exact } }
"""


def report_html(
    results: Sequence[Measurement],
    *,
    image: Frame | None,
    reference: Frame | None,
    source: str,
    unit: Unit,
    convention: Convention,
    left_out: Iterable[Mode],
    details: Mapping[str, str],
) -> str:
    """The page for one frame's measurements, one for each method. See `files.write_report`."""
    lead, left_out = results[-1], frozenset(left_out)
    whole = {fit.method: fit.coefficients.to(unit) for fit in results}
    shown = {method: each.without(left_out) for method, each in whole.items()}
    longest = max(whole.values(), key=lambda each: each.degree)
    modes = sorted(longest.modes, key=lambda mode: mode_index(mode[0], mode[1], convention))
    without = f", without {modes_in_words(left_out)}" if left_out else ""

    pictures = [_figure(draw_spots(lead, image), "Spots and pupil", _key(lead))]
    if reference is not None:
        pictures.append(_figure(draw_reference(lead, reference), "Reference"))
    for fit in results:
        picture = draw_map(
            wavefront_map(fit.sensor.to_frame_axes(shown[fit.method]), fit.pupil), unit
        )
        pictures.append(_figure(picture, f"Wavefront by Method {fit.method}{without}"))
    bars = draw_bars(shown, [mode for mode in modes if mode not in left_out], convention)
    title = escape(f"Wavefront of {source}" if source else "Wavefront")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width">',
            '<meta name="generator" content="napari-shzern report">',
            '<meta http-equiv="Content-Security-Policy" '
            "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">",
            f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
            *_warnings(results, unit),
            *(_headline(fit, shown[fit.method], without) for fit in results),
            _figures(lead),
            f'<div class="row">{"".join(pictures)}</div>',
            f"<h2>Coefficients</h2>{_image(bars, 'The coefficients as bars')}",
            _coefficient_tables(whole, modes, convention, left_out),
            f"<h2>Settings</h2>{_fact_tables({**details, **_settings(results)})}",
            "<footer>Unit-RMS Zernike modes, x to the right and y up, ± one standard error. "
            + ("Grey modes were fitted, but are left out of RMS and pictures. " if left_out else "")
            + f"Made by napari-shzern {version('napari-shzern')}.</footer></body></html>\n",
        ]
    )


def _warnings(results: Sequence[Measurement], unit: Unit) -> list[str]:
    cautions = dict.fromkeys(caution for fit in results for caution in fit.warnings_in(unit))
    return [
        f'<p class="{severity}"><b>{name}.</b> {escape(caution.message)}</p>'
        for severity, (name, _) in MESSAGE_KINDS.items()
        for caution in cautions
        if caution.severity == severity
    ] or ['<p class="good">No warnings.</p>']


def _headline(fit: Measurement, shown: Coefficients, without: str) -> str:
    hole, unit = fit.pupil.obscuration, UNIT_LABELS[shown.unit]
    return (
        f"<p>Method {fit.method} ({METHOD_NAMES[fit.method]}){escape(without)}: "
        f"<b>RMS {digits(wavefront_rms(shown, hole))} {unit}</b>, peak-to-valley "
        f"{digits(peak_to_valley(shown, hole))} {unit}. "
        f"{fit.spots_used} spots, residual {fit.residual_px:.2g} px.</p>"
    )


def _figures(fit: Measurement) -> str:
    figures = optical_figures(fit.coefficients, fit.pupil_diameter_mm)
    figures["Tilt x, y"] += " (ambiguous)" * bool(ambiguous_modes(fit))
    figures["Strehl ratio"] = "unknown" if math.isnan(fit.strehl) else f"{fit.strehl:.3f}"
    listed = " · ".join(f"{label}: <b>{text}</b>" for label, text in figures.items())
    return f"<p>With all modes. {listed}.</p>"


def _key(fit: Measurement) -> str:
    counts = Counter(lenslet_statuses(fit)[worth_a_mark(fit)].tolist())
    return "<br>" + " ".join(
        f'<b style="color: {STATUS_COLOURS[status]}">●</b>&nbsp;{counts[status]}&nbsp;{status}'
        for status in STATUS_MEANINGS
        if counts[status]
    )


def _image(figure: Figure, description: str) -> str:
    figure.savefig(png := io.BytesIO(), format="png", dpi=_DPI)
    data = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def _figure(figure: Figure, caption: str, markup: str = "") -> str:
    below = f"<figcaption>{escape(caption)}{markup}</figcaption>"
    return f"<figure>{_image(figure, caption)}{below}</figure>"


def _coefficient_tables(
    whole: Mapping[Method, Coefficients],
    modes: Sequence[Mode],
    convention: Convention,
    left_out: frozenset[Mode],
) -> str:
    header = [CONVENTION_NAMES[convention], "n, m", "mode"]
    for method, each in whole.items():
        header += [f"{method} ({UNIT_LABELS[each.unit]})", "±"]
    rows = []
    for mode in modes:
        cells = [str(mode_index(*mode, convention)), "{}, {}".format(*mode), mode_name(*mode)]
        for each in whole.values():
            for value in value_and_error(each, mode):
                cells.append("–" if math.isnan(value) else f"{value:z.{DECIMALS[each.unit]}f}")
        start = '<tr class="out">' if mode in left_out else "<tr>"
        rows.append(f"{start}{_cells('td', cells)}</tr>")
    return _in_two_tables("numbers", rows, f"<tr>{_cells('th', header)}</tr>")


def _fact_tables(facts: Mapping[str, str]) -> str:
    rows = [f"<tr>{_cells('th', [key])}{_cells('td', [text])}</tr>" for key, text in facts.items()]
    return _in_two_tables("facts", rows)


def _cells(tag: str, texts: Iterable[object]) -> str:
    return "".join(f"<{tag}>{escape(str(text))}</{tag}>" for text in texts)


def _in_two_tables(kind: str, rows: Sequence[str], header: str = "") -> str:
    half = math.ceil(len(rows) / 2)
    tables = (
        f'<table class="{kind}">{header}{"".join(part)}</table>'
        for part in (rows[:half], rows[half:])
    )
    return f'<div class="row">{"".join(tables)}</div>'


def _settings(results: Sequence[Measurement]) -> dict[str, str]:
    lead = results[-1]
    sensor, lattice, settings = lead.sensor, lead.lattice, lead.settings
    facts = {
        label: "not given" if value is None else f"{value:.6g} {unit}"
        for label, value, unit in (
            ("Pixel size", sensor.pixel_size_um, "µm"),
            ("Focal length", sensor.focal_length_mm, "mm"),
            ("Wavelength", sensor.wavelength_nm, "nm"),
            ("Lenslet pitch", sensor.pitch_um, "µm"),
        )
    }
    mirrored = ", mirrored" * sensor.mirrored
    facts["Orientation"] = (
        f"{sensor.rotation_deg:g}°{mirrored}, magnified {sensor.magnification:g} ×"
    )
    facts["Lattice"] = f"{lattice.kind}, {lattice.pitch_px:.2f} px, {lattice.rotation_deg:z.2f}°"
    facts["Centroid window"] = f"radius {lead.lenslets.estimator.core_px:.1f} px"
    facts["Edits"] = f"{len(settings.exclude)} spots excluded, {len(settings.place)} placed"
    facts["Outliers"] = "kept" if settings.keep_outliers else "left out"
    for fit in results:
        pupil = fit.pupil
        facts[f"Method {fit.method}"] = f"degree {fit.degree}, fitted to {fit.fit_degree}"
        facts[f"Pupil for {fit.method}"] = (
            f"{'set' if fit.settings.pupil else 'automatic'}: row {pupil.row:.1f}, column "
            f"{pupil.col:.1f}, radius {pupil.radius:.1f} px, obscuration {pupil.obscuration:.0%}"
        )
    return facts
