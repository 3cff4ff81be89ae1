"""Pairing a frame's spots with a reference, or with an ideal lattice."""

from dataclasses import astuple, replace

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.beam import pupil_warning
from napari_shzern.geometry import Pupil, rows_at, sites_around
from napari_shzern.lenslets.matching import match
from napari_shzern.lenslets.table import Lenslets
from napari_shzern.lenslets.tabulation import Paired, tabulate
from napari_shzern.problems import SEVERITIES, Caution, InputError
from napari_shzern.spots import FEWEST_SPOTS, PupilErrors, SpotFlag, Spots, light_warnings
from napari_shzern.zernike import DEFOCUS, TILT

_MOSTLY_PAIRED = 0.7
_SAME_APERTURE = 3.5  # standard errors; another aperture would seldom come so close by chance


def pair(spots: Spots, reference: Spots, before: Lenslets | None = None) -> Paired:
    """One row for each spot of the reference, along whose axes `spots` must be numbered.

    The pupil, estimator and whole-pitch tilt of the frame `before` are kept if they still fit.
    """
    drift = None if before is None else np.nanmean(before.displacements_px, axis=0)
    matched = match(spots, reference, drift)
    rows = rows_at(reference.indices, spots.indices + matched.shift)
    if np.count_nonzero((rows >= 0) & (spots.lit > 0.1)) < FEWEST_SPOTS:
        raise InputError("The frame and the reference have almost no lit lenslets in common.")
    row, col = spots.lattice.positions(-matched.shift)
    shifted = replace(spots.lattice, origin_px=(row, col))
    beam, errors = shifted.carry(spots.pupil, reference.lattice), spots.pupil_errors_px
    apart = np.hypot(errors, reference.pupil_errors_px)
    alike = spots.beam_shape == reference.beam_shape == "round"
    if alike and _hardly_differ(beam, reference.pupil, _SAME_APERTURE * apart):
        beam, errors = _pooled(beam, errors, reference)
        reference = replace(reference, pupil=beam)
    pupil, shape = beam, spots.beam_shape
    if np.average(rows >= 0, weights=spots.lit) < _MOSTLY_PAIRED:
        pupil, errors, shape = reference.pupil, reference.pupil_errors_px, reference.beam_shape
    if before is not None and _hardly_differ(pupil, before.pupil, np.multiply(2, errors)):
        pupil = before.pupil
    paired = tabulate(spots, reference, rows, beam, before.estimator if before else None)
    doubt = pupil_warning(shape, max(errors) / pupil.radius)
    warnings = (*_of_both(spots, reference), *paired.lenslets.warnings, *doubt, *matched.warnings)
    lenslets = replace(paired.lenslets, pupil=pupil, pupil_errors_px=errors, warnings=warnings)
    return replace(paired, lenslets=lenslets)


def pair_with_ideal(spots: Spots, pitch_px: float | None) -> Paired:
    """Measure against the regular lattice through the spots, of this pitch if it is known."""
    lattice, pupil = spots.lattice, spots.pupil
    # Empty sites in the pupil get a row too, so that the user can place a missed spot there.
    empty = sites_around(spots.indices, lattice.kind, 2.0)
    empty = empty[np.linalg.norm(pupil.to_unit(lattice.positions(empty)), axis=1) < 1]
    indices = np.vstack([spots.indices, empty])
    ideal = replace(
        spots,
        indices=indices,
        centroids_px=np.array([lattice.positions(indices)] * len(spots.estimators)),
        flux=np.ones(len(indices)),
        flags=np.full(len(indices), SpotFlag.EDGE.value),
        beam_shape="unbounded",
    )
    paired = tabulate(spots, ideal, np.arange(len(spots)), pupil)
    warnings = tuple(w for w in spots.warnings if w.code != "partial_pupil")
    lenslets = replace(paired.lenslets, pupil_errors_px=spots.pupil_errors_px, warnings=warnings)
    return replace(paired, lenslets=with_ideal_pitch(lenslets, pitch_px))


def with_ideal_pitch(lenslets: Lenslets, pitch_px: float | None) -> Lenslets:
    """Stretch an ideal lattice about the pupil's centre: to this pitch, or else to the spots'."""
    lattice, pupil = lenslets.lattice, lenslets.pupil
    stretch = (pitch_px or spot_pitch_px(lenslets)) / lattice.pitch_px
    middle = np.array([pupil.row, pupil.col])
    row, col = middle + stretch * (lattice.origin_px - middle)
    unknown, names = (TILT, "tilt") if pitch_px else (TILT + DEFOCUS, "tilt and defocus")
    message = (
        f"With no reference, {names} cannot be known, and the sensor's own errors count as "
        f"aberration; give a reference frame{'' if pitch_px else ', or the pitch for defocus'}."
    )
    others = (warning for warning in lenslets.warnings if warning.code != "no_reference")
    return replace(
        lenslets,
        lattice=replace(
            lattice, pitch_px=stretch * lattice.pitch_px, origin_px=(float(row), float(col))
        ),
        pupil=replace(pupil, radius=stretch * pupil.radius),
        centres_px=middle + stretch * (lenslets.centres_px - middle),
        unknown=frozenset(unknown),
        warnings=(*others, Caution("no_reference", message, "note")),
    )


def spot_pitch_px(lenslets: Lenslets) -> float:
    """The spacing of the frame's own spots, which defocus makes differ from the lenslets'."""
    found = np.isfinite(lenslets.spots_px[:, 0])
    spots, centres = (
        points[found] - points[found].mean(axis=0)
        for points in (lenslets.spots_px, lenslets.centres_px)
    )
    return float(lenslets.lattice.pitch_px * np.vdot(spots, centres) / np.vdot(centres, centres))


def _hardly_differ(pupil: Pupil, other: Pupil, within_px: Floats) -> bool:
    *lengths, obscuration = np.abs(np.subtract(astuple(pupil), astuple(other)))
    return bool(np.less(lengths, within_px).all() and obscuration < 0.02)


def _pooled(pupil: Pupil, errors_px: PupilErrors, reference: Spots) -> tuple[Pupil, PupilErrors]:
    """The pupil that two frames through one aperture give together, and its errors."""
    own, other = np.square(errors_px), np.square(reference.pupil_errors_px)
    shares = (own / (own + other))[[0, 1, 2, 2]] * other.all()
    pooled = np.multiply(astuple(pupil), 1 - shares) + shares * astuple(reference.pupil)
    # Part of the error is the model's, and the same in both; so it is not taken to shrink.
    row, col, radius = np.sqrt(np.minimum(own, other) if other.all() else own).tolist()
    return Pupil(*pooled), (row, col, radius)


def _of_both(spots: Spots, reference: Spots) -> list[Caution]:
    """Each cause once. A reference's spots may have been found before they had that role."""
    found = {warning.code: warning for warning in light_warnings(spots)}
    for warning in light_warnings(reference):
        if (own := found.get(warning.code)) is None:
            message = warning.message.replace("he frame ", "he reference ", 1)
            found[warning.code] = replace(warning, message=message)
        else:
            severity = max(own.severity, warning.severity, key=SEVERITIES.index)
            found[own.code] = Caution(own.code, f"{own.message} So too the reference.", severity)
    return list(found.values())
