"""The degree to report, where the user has not said."""

from collections.abc import Callable
from contextlib import suppress

from napari_shzern.measurement.sensor import Sensor
from napari_shzern.measurement.settings import Settings
from napari_shzern.measurement.trust import NOTABLE_RAD, POOR_CONDITION, rad_per_um
from napari_shzern.problems import InputError
from napari_shzern.wavefront import (
    USUAL_DEGREE,
    Content,
    LensletAverages,
    Reconstructor,
    default_degree,
    fitted_modes,
    least_fit_degree,
)

_MOST_MODES_PER_SPOT = 0.8
_SOUND_CONDITION = 30.0


def highest_fitted(settings: Settings) -> int:
    """The highest degree that a fit with these settings can come to."""
    return settings.fit_degree or least_fit_degree(settings.method, settings.degree or USUAL_DEGREE)


def settle(
    means: LensletAverages,
    settings: Settings,
    content: Callable[[], Content],
    sensor: Sensor,
    least: int,
) -> Reconstructor:
    """The fit to the degree asked for, or else to one that suits the spots and their slopes.

    That starts at a third as many modes as spots, which is the paper's rule. It falls where they
    cover too little of the pupil. It rises while the slopes clearly hold more, for as long as the
    fit stays sound.
    """
    method, fit_degree, spots = settings.method, settings.fit_degree, len(means.areas)

    def fit(degree: int) -> Reconstructor:
        return Reconstructor(
            means.areas, means.averages, method=method, degree=degree, fit_degree=fit_degree
        )

    if settings.degree is not None:
        return fit(settings.degree)
    highest = min(max(highest_fitted(settings) - least_fit_degree(method, 0), 1), USUAL_DEGREE)
    best = fit(min(default_degree(method, spots), highest))
    while best.condition > POOR_CONDITION and best.degree > 2 and fit_degree is None:
        best = fit(best.degree - 1)
    notable_um = NOTABLE_RAD / 2 / rad_per_um(sensor.wavelength_nm)
    with suppress(InputError):  # a singular fit
        while best.degree < highest and (
            best.degree < least or content().beyond(best.degree) > notable_um
        ):
            higher = fit(best.degree + 1)
            crowded = fitted_modes(method, higher.fit_degree) > _MOST_MODES_PER_SPOT * spots
            if crowded or higher.condition > _SOUND_CONDITION:
                break
            best = higher
    return best
