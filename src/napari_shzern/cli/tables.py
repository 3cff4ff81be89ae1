"""Spots and measurements as people read them."""

from collections import Counter

from napari_shzern.cli.output import print_table, print_warnings
from napari_shzern.files import Record
from napari_shzern.problems import Caution
from napari_shzern.zernike import UNIT_LABELS

_DECIMALS = {"um": 4, "nm": 1, "rad": 3, "waves": 4}
_SERIES_MODES = {(1, 1): "tilt x", (1, -1): "tilt y", (2, 0): "defocus"}


def print_spots(label: str, record: Record) -> None:
    """A summary of a `spots_record`."""
    flags = Counter(flag for spot in record["spots"] for flag in spot["flags"])
    flagged = ", ".join(f"{count} {flag}" for flag, count in flags.most_common())
    count = f"{len(record['spots'])} on the lattice" + (f" ({flagged})" if flagged else "")
    _print_facts(label, record, Spots=f"{count}, {len(record['rejected'])} rejected")
    _print_warnings(record)


def print_measurement(label: str, record: Record) -> None:
    """A `measurement_record` in full."""
    unit = UNIT_LABELS[record["unit"]]
    rms, pv = (f"{_number(record, record[key])} {unit}" for key in ("rms", "pv"))
    _print_facts(
        label,
        record,
        Spots=f"{record['spots_used']} used, {record['outliers_dropped']} dropped as outliers, "
        f"residual {record['residual_px']:.3f} px",
        Fit=f"Method {record['method']} to degree {record['degree']}, on {record['backend']}",
        Wavefront=f"RMS {rms}, peak-to-valley {pv}",
        **_figures(record),
    )
    print()
    rows = [
        [str(mode[key]) for key in ("j", "n", "m", "name")]
        + [_number(record, mode["value"]), _number(record, mode["error"], missing="")]
        for mode in record["coefficients"]
    ]
    print_table(["j", "n", "m", "mode", f"value ({unit})", "± error"], rows, align=">>><>>")
    _print_warnings(record)


class SeriesTable:
    """One line for each frame of a stack, printed as it comes."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._started = False
        self._explained: set[str] = set()

    def add(self, record: Record) -> None:
        """Print a `measurement_record`, and the message of any warning that is new."""
        if not self._started:
            self._started = True
            print(f"{self._label}: Method {record['method']}, in {UNIT_LABELS[record['unit']]}")
            header = ["frame", "spots", "RMS", "PV", *_SERIES_MODES.values()]
            self._print_line(header, "warnings")
        values = {(mode["n"], mode["m"]): mode["value"] for mode in record["coefficients"]}
        numbers = [record["rms"], record["pv"], *map(values.get, _SERIES_MODES)]
        self._print_line(
            [record["frame"], record["spots_used"], *(_number(record, n) for n in numbers)],
            " ".join(warning["code"] for warning in record["warnings"]),
        )
        new = [warning for warning in record["warnings"] if warning["code"] not in self._explained]
        self._explained.update(warning["code"] for warning in new)
        _print_warnings({"warnings": new}, gap=False)

    @staticmethod
    def _print_line(cells: list[object] | list[str], last: str) -> None:
        print(f"{''.join(f'{cell!s:>10}' for cell in cells)}  {last}".rstrip(), flush=True)


def _figures(record: Record) -> dict[str, str]:
    def show(value: float | None, form: str, unit: str = "") -> str:
        return "unknown" if value is None else f"{value:{form}}{unit}"

    sensor = record["sensor"]
    lens, tilt, radius = record["refraction"], record["tilt_mrad"], record["curvature_m"]
    course = "" if radius is None else ", diverging" if radius > 0 else ", converging"
    figures = {
        "Diameter": show(record["pupil_diameter_mm"], "#.4g", " mm"),
        "Tilt": ", ".join(f"{axis} {show(tilt[axis], 'z.4f', ' mrad')}" for axis in "xy"),
        "Curvature": "flat" if record["is_flat"] else show(radius, "#.4g", " m") + course,
        "Refraction": f"sphere {show(lens['sphere_d'], '+z.3f', ' D')}, cylinder "
        f"{show(lens['cylinder_d'], 'z.3f', ' D')}, axis {show(lens['axis_deg'], '.0f', '°')}",
        "Strehl": show(record["strehl"], ".3f")
        if sensor["wavelength_nm"]
        else "needs --wavelength",
    }
    if (sensor["rotation_deg"], sensor["mirrored"], sensor["magnification"]) != (0, False, 1):
        figures["Your pupil"] = (
            f"x at {sensor['rotation_deg']:g}°{', mirrored' * sensor['mirrored']}, "
            f"magnified {sensor['magnification']:g}× on the lenslets"
        )
    return figures


def _print_facts(label: str, record: Record, **facts: str) -> None:
    lattice, pupil = record["lattice"], record["pupil"]
    hole = f", obscuration {pupil['obscuration']:.2f}" if pupil["obscuration"] else ""
    geometry = {
        "Lattice": "{kind}, pitch {pitch_px:.2f} px, turned {rotation_deg:z.2f}°".format(**lattice),
        "Pupil": "row {row:.1f}, column {col:.1f}, radius {radius:.1f} px".format(**pupil) + hole,
    }
    print(label)
    for name, fact in (geometry | facts).items():
        print(f"  {name:<10} {fact}")


def _print_warnings(record: Record, *, gap: bool = True) -> None:
    if gap and record["warnings"]:
        print()
    print_warnings(Caution(**warning) for warning in record["warnings"])


def _number(record: Record, value: float | None, missing: str = "unknown") -> str:
    return missing if value is None else f"{value:z.{_DECIMALS[record['unit']]}f}"
