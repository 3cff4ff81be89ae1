"""Pairing a frame's spots with a reference, or with an ideal lattice."""

from dataclasses import astuple, replace
from typing import Any

import numpy as np

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.beam import light_pulls_px
from napari_shzern.geometry import Pupil, extend, rows_at, share_of_neighbours, sites_around
from napari_shzern.lenslets.matching import align
from napari_shzern.lenslets.outliers import find_outliers
from napari_shzern.lenslets.table import Lenslets
from napari_shzern.problems import Caution, InputError
from napari_shzern.spots import FEWEST_SPOTS, Estimator, SpotFlag, Spots, choose_rung
from napari_shzern.zernike import DEFOCUS, TILT

_MOSTLY_PAIRED = 0.7
_SAME_PUPIL = 0.003  # of the radius: about what the fit is good to


def pair(spots: Spots, reference: Spots, before: Lenslets | None = None) -> Lenslets:
    """One row for each spot of the reference. `spots` must use some of its estimators.

    The pupil, estimator and whole-pitch tilt of the frame `before` are kept if they still fit.
    """
    drift = None if before is None else np.nanmean(before.displacements_px, axis=0)
    alignment = align(spots, reference, drift)
    rows = rows_at(reference.indices, spots.indices @ alignment.turn + alignment.shift)
    if np.count_nonzero(rows >= 0) < FEWEST_SPOTS:
        raise InputError("The frame and the reference have almost no lit lenslets in common.")
    pupil, owner = reference.pupil, reference
    if np.mean(rows >= 0) >= _MOSTLY_PAIRED:
        own = spots.lattice.indices_at((spots.pupil.row, spots.pupil.col))
        row, col = reference.lattice.positions(own @ alignment.turn + alignment.shift)
        radius = spots.pupil.radius * reference.lattice.pitch_px / spots.lattice.pitch_px
        pupil, owner = Pupil(row, col, radius, spots.pupil.obscuration), spots
    if before is not None and _hardly_differ(pupil, before.pupil):
        pupil = before.pupil
    lenslets = _tabulate(spots, reference, rows, pupil, before.estimator if before else None)
    warnings = (*_of_light(spots), *_of_light(reference), *_of_edge(owner), *alignment.warnings)
    return replace(lenslets, warnings=warnings)


def pair_with_ideal(spots: Spots, pitch_px: float | None) -> Lenslets:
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
        flags=np.zeros(len(indices), dtype=int),
    )
    lenslets = _tabulate(spots, ideal, np.arange(len(spots)), pupil)
    return with_ideal_pitch(
        replace(lenslets, warnings=(*_of_light(spots), *_of_edge(spots))), pitch_px
    )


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
        warnings=(*others, Caution("no_reference", message)),
    )


def spot_pitch_px(lenslets: Lenslets) -> float:
    """The spacing of the frame's own spots, which defocus makes differ from the lenslets'."""
    found = np.isfinite(lenslets.spots_px[:, 0])
    spots, centres = (
        points[found] - points[found].mean(axis=0)
        for points in (lenslets.spots_px, lenslets.centres_px)
    )
    return float(lenslets.lattice.pitch_px * np.vdot(spots, centres) / np.vdot(centres, centres))


def _hardly_differ(pupil: Pupil, other: Pupil) -> bool:
    *lengths, obscuration = np.abs(np.subtract(astuple(pupil), astuple(other)))
    return bool(max(lengths) < _SAME_PUPIL * pupil.radius and obscuration < 0.01)


def _of_light(spots: Spots) -> list[Caution]:
    """A frame's own warnings, less those of its pupil, which may not be the one in use."""
    return [w for w in spots.warnings if w.code not in ("partial_pupil", "pupil_uncertain")]


def _of_edge(spots: Spots) -> list[Caution]:
    return [warning for warning in spots.warnings if warning.code == "pupil_uncertain"]


def _tabulate(
    spots: Spots, reference: Spots, rows: Ints, pupil: Pupil, preferred: Estimator | None = None
) -> Lenslets:
    """`rows` gives each spot's row in the reference, or −1."""
    paired, lattice = rows >= 0, reference.lattice
    rows, indices = rows[paired], reference.indices[rows[paired]]
    centres = reference.centroids_px[[reference.estimators.index(e) for e in spots.estimators]]
    before = spots.estimators.index(preferred) if preferred in spots.estimators else None
    rung = choose_rung(spots.centroids_px[:, paired] - centres[:, rows], lattice.pitch_px, before)
    positions = spots.centroids_px[rung, paired]
    displacements = positions - centres[rung, rows]
    lit = share_of_neighbours(indices, lattice.kind, spots.flux[paired])
    outliers = find_outliers(indices, displacements, lit, lattice)

    def spread(values: Floats | Ints | Mask, missing: float) -> Any:
        table = np.full((len(reference), *values.shape[1:]), missing)
        table[rows] = values
        return table

    flags = spots.flags[paired] | reference.flags[rows] & ~SpotFlag.EDGE.value
    expected = spread(positions, np.nan)
    doubted = spread(outliers, True)
    expected[doubted] = centres[rung, doubted] + extend(
        indices[~outliers], displacements[~outliers], reference.indices[doubted], lattice.kind
    )
    flux = spread(spots.flux[paired], 0.0)
    flags = spread(flags | SpotFlag.OUTLIER.value * outliers, SpotFlag.LOST.value)
    return Lenslets(
        frame_shape=spots.frame_shape,
        lattice=lattice,
        pupil=pupil,
        estimator=spots.estimators[rung],
        centres_px=centres[rung],
        spots_px=spread(positions, np.nan),
        expected_px=expected,
        pulls_px=light_pulls_px(centres[rung], flux, flags, lattice),
        flux=flux,
        flags=flags,
        rejected_px=np.vstack([spots.rejected_px, spots.positions_px[~paired]]),
    )
