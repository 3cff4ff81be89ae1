"""What one frame says of a flat: the modes to correct, and all that is left."""

import math
from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Measurement
from napari_shzern.problems import Caution, InputError, NoSpotsError
from napari_shzern.slm.apertures import apart_px, overhang_px, shared_disc
from napari_shzern.slm.patterns import Slm
from napari_shzern.slm.rig import Run
from napari_shzern.slm.wraps import amplitude_ripple, steps_rad, wraps_per_px
from napari_shzern.wavefront import wavefront_rms
from napari_shzern.zernike import Coefficients, Mode, mode_count

_FEWEST_SPOTS = 0.8  # of those in the first frame
_HIGHEST_DEGREE = 16
_SPOTS_PER_MODE = 2
_WORST_NOISE_GAIN = 4.0  # of the highest degree over the usual one
_SAME_DISC = 0.02  # of the radius
_MOVED = 0.06  # of the radius
_NEGLIGIBLE_RAD = 0.015
_ABOVE_NOISE = 2.0
# A large aberration is measured a little wrongly, in every degree.
_SHARE_OF_REST = 0.3
# Light that is uneven within a lenslet moves its spot as a tilt would. In wave optics the loop
# then leaves about this much phase, unseen, for each share of ripple in the amplitude.
_HIDDEN_BY_RIPPLE = 0.25


class SpotsLostError(Exception):
    """The frame no longer says what the beam is like."""


@dataclass(frozen=True, eq=False)
class Look:
    """One frame of one flat. Modes are the sensor's, in radians, less those left out."""

    slm: Slm
    error: Coefficients  # to the degree that is corrected
    survey: Coefficients  # to the highest degree that the spots carry
    seen_rad: float  # all that the slopes hold
    scars_rad: float  # the wraps' scars, which show as light lost from the spots
    beats_rad: float  # what unmodulated light hides
    error_rad: float
    above_rad: float  # the survey's degrees above those corrected
    warnings: tuple[Caution, ...]

    @property
    def residual_rad(self) -> float:
        """All that is left."""
        return math.hypot(self.seen_rad, self.scars_rad, self.beats_rad)

    @property
    def noise_rad(self) -> float:
        """The standard error of the corrected modes."""
        return _noise(self.error)


class Gauge:
    """Measures every frame of a loop on the same discs, which the first frame settles.

    `area` is the part of the panel that is both lit and within the aperture. Its image is
    corrected. The whole beam is judged, unless an iris blocks the rest.
    """

    def __init__(self, slm: Slm, run: Run, left_out: tuple[Mode, ...], frame: Frame) -> None:
        self._run, self._left_out = run, left_out
        try:
            first = run.rig.measure(frame, run.reference, degree=None, fit_degree=None)
        except NoSpotsError as error:
            raise SpotsLostError(str(error)) from error
        self.unknown = first.coefficients.unknown.difference(left_out)
        self.area, self._corrected, self._judged = slm.disc, first.pupil, first.pupil
        self._exclude = list(first.settings.exclude)
        self._scale, self.beam_moved = 1.0, False
        if slm.registration is not None and slm.registration.beam is not None:
            self._place(slm, first)
        usual = first.refit(pupil=self._corrected, exclude=self._exclude)
        self._spots = first.spots_used
        self._usual_degree, self.highest_degree = usual.degree, _highest_degree(usual)
        self.fixed_degree = run.rig.options.get("degree") is not None
        self.degree: int = run.rig.options.get("degree") or usual.degree
        self.first = self._look(slm, first)

    def look(self, slm: Slm, frame: Frame) -> Look:
        """Measure a frame of this SLM's flat, and raise the degree if the rest is above it."""
        run = self._run
        try:
            result = run.rig.measure(
                frame, run.reference, pupil=self._judged, degree=1, fit_degree=None
            )
            look = self._look(slm, result)
        except InputError as error:
            raise SpotsLostError(str(error)) from error
        if result.spots_used < _FEWEST_SPOTS * self._spots:
            raise SpotsLostError(
                f"Only {result.spots_used} of {self._spots} spots are left; "
                "check the beam and the exposure."
            )
        return look

    def _place(self, slm: Slm, first: Measurement) -> None:
        registration, pupil = slm.registration, first.pupil
        assert registration is not None
        assert registration.beam is not None
        beam, aperture = registration.beam, slm.disc
        if first.settings.pupil is not None:
            beam = registration.disc_on_panel(first.settings.pupil)
        area = shared_disc(beam, aperture)
        if area is None:
            raise InputError("The aperture lies beside the beam; calibrate to put it there.")
        hole = max(disc.radius * disc.obscuration for disc in (beam, aperture)) / area.radius
        self.area = Pupil(area.row, area.col, area.radius, min(hole, 0.9))
        self._corrected = registration.disc_on_sensor(self.area)
        self._scale = 1 / registration.gain
        lit = self._corrected if slm.behind_iris else registration.disc_on_sensor(beam)
        self._judged = lit
        # The pupil that is fitted to a patterned beam is rough, so only a clear move counts.
        slack = _MOVED * lit.radius + abs(lit.radius - pupil.radius)
        self.beam_moved = apart_px(pupil, lit) > slack
        if self.beam_moved and not slm.behind_iris:
            self._judged = pupil

        # A lenslet that also sees the panel past the aperture sees a step, which is no mode.
        centres = first.lenslets.centres_px
        places = registration.to_panel(centres)
        beyond = ((places < 0) | (places > slm.panel.shape)).any(axis=1)
        if not slm.behind_iris and overhang_px(beam, slm.drawn) > _SAME_DISC * beam.radius:
            half = 0.5 * first.lattice.pitch_px * self.area.radius / self._corrected.radius
            edge = 1 - half / slm.drawn.radius
            outside = np.linalg.norm(slm.drawn.to_unit(places), axis=1) > edge
            beyond |= outside
        self._exclude += [(row, col) for row, col in centres[beyond].tolist()]

    def _look(self, slm: Slm, result: Measurement) -> Look:
        def fit(degree: int, fit_degree: int) -> tuple[Measurement, Coefficients]:
            fitted = result.refit(
                pupil=self._corrected,
                exclude=self._exclude,
                degree=degree,
                fit_degree=fit_degree + (result.method == "B"),
            )
            return fitted, slm.in_radians(fitted.coefficients).without(self._left_out)

        survey = fit(self.highest_degree, self.highest_degree)[1]
        while not self.fixed_degree and self.degree < self.highest_degree:
            above = _above(survey, self.degree)
            below = survey.resized(self.degree).rms
            if above.rms < max(
                _NEGLIGIBLE_RAD, _ABOVE_NOISE * _noise(above), _SHARE_OF_REST * below
            ):
                break
            self.degree += 1
        fitted, error = fit(self.degree, max(self.degree, self._usual_degree))
        hole = self._corrected.obscuration
        seen_rad, scars_rad, beats_rad = self._seen_rad(slm, result) * self._scale, 0.0, 0.0
        if slm.traits is not None and not slm.behind_iris:
            # The slopes show only part of a step that lies within a lenslet.
            seen_rad = math.hypot(seen_rad, steps_rad(slm, self.area, self.degree))
            # A scar costs the focus twice its share of the area, as a variance of that size would.
            scars_rad = math.sqrt(2 * slm.traits.scar_px * wraps_per_px(slm, self.area))
            beats_rad = _HIDDEN_BY_RIPPLE * amplitude_ripple(slm, self.area)
        return Look(
            slm,
            error,
            survey,
            seen_rad=seen_rad,
            scars_rad=scars_rad,
            beats_rad=beats_rad,
            error_rad=wavefront_rms(error, hole) * self._scale,
            above_rad=wavefront_rms(_above(survey, self.degree), hole) * self._scale,
            warnings=fitted.warnings,
        )

    def _seen_rad(self, slm: Slm, result: Measurement) -> float:
        degree = self.highest_degree
        whole = result.refit(pupil=self._judged, method="A", degree=degree, fit_degree=None)
        modes = slm.in_radians(whole.coefficients).without(self._left_out)
        # What the modes leave has about degree + 2 radians to a radius, or more.
        rest_um = (
            whole.residual_px * whole.sensor.slope_um_per_px(whole.pupil.radius) / (degree + 2)
        )
        assert slm.wavelength_nm is not None
        rest_rad = rest_um * math.tau * 1000 / slm.wavelength_nm
        return math.hypot(wavefront_rms(modes, whole.pupil.obscuration), rest_rad)


def _highest_degree(usual: Measurement) -> int:
    """The highest degree that these spots carry without making much of their noise."""

    def noise_gain(result: Measurement) -> float:
        return _noise(result.coefficients) / max(result.residual_px, 1e-12)

    for degree in range(_HIGHEST_DEGREE, usual.degree, -1):
        if _SPOTS_PER_MODE * mode_count(degree + (usual.method == "B")) > usual.spots_used:
            continue
        try:
            if noise_gain(usual.refit(degree=degree)) < _WORST_NOISE_GAIN * noise_gain(usual):
                return degree
        except InputError:  # singular
            continue
    return usual.degree


def _above(coefficients: Coefficients, degree: int) -> Coefficients:
    return coefficients.without(mode for mode in coefficients.modes if mode[0] <= degree)


def _noise(coefficients: Coefficients) -> float:
    return 0.0 if coefficients.errors is None else float(np.linalg.norm(coefficients.errors))
