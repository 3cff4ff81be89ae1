"""The experiments of Biesheuvel, Janssen, Pozzi and Pereira, on the simulated bench."""

from collections.abc import Iterator
from dataclasses import dataclass

from napari_shzern.calibration import PupilFit, optimise_pupil
from napari_shzern.measurement import measure
from napari_shzern.simulation.sensor import SimulatedSensor
from napari_shzern.spots import find_spots
from napari_shzern.wavefront import METHODS, Method
from napari_shzern.zernike import PAPER_ABERRATIONS, Coefficients, Mode, paper_aberration

CONVERGENCE_CASES = ("sub_zerns_1", "sub_zerns_3")
# Method B then fits to degree 8, as in the paper.
_DEGREE = 7


@dataclass(frozen=True, eq=False)
class Experiment:
    """One of the twelve aberrations, measured with the pupil that is best for each method."""

    name: str
    known: Coefficients  # in radians
    fits: dict[Method, PupilFit]

    def measured(self, method: Method) -> Coefficients:
        """The coefficients by this method, in radians."""
        return self.fits[method].measurements[0].coefficients.to("rad")

    def errors_rad(self, method: Method) -> tuple[float, float]:
        """The RMS error with the automatic pupil, and with the optimised one."""
        fit, rad_per_um = self.fits[method], self.known.rms / self.known.to("um").rms
        return fit.error_before_um * rad_per_um, fit.error_after_um * rad_per_um

    def convergence(self, method: Method) -> dict[Mode, dict[int, float]]:
        """Each applied mode's value in radians, against the highest degree reported."""
        result = self.fits[method].measurements[0]
        applied = PAPER_ABERRATIONS[self.name]
        by_degree = {
            degree: result.refit(degree=degree, fit_degree=None).coefficients.to("rad")
            for degree in range(min(n for n, _ in applied), _DEGREE + 1)
        }
        return {
            mode: {degree: found[mode] for degree, found in by_degree.items() if degree >= mode[0]}
            for mode in applied
        }


def paper_experiments() -> Iterator[Experiment]:
    """Run the paper's procedure on each aberration: two frames, then each method's best pupil."""
    bench = SimulatedSensor()
    reference = find_spots(bench.frame())
    for seed, name in enumerate(PAPER_ABERRATIONS, start=1):
        known = paper_aberration(name, bench.sensor.wavelength_nm)
        result = measure(bench.frame(known, seed=seed), reference, bench.sensor, degree=_DEGREE)
        fits = {method: optimise_pupil([result], [known], method=method) for method in METHODS}
        yield Experiment(name, known, fits)
