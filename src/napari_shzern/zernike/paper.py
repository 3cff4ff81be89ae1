"""The twelve test aberrations of Biesheuvel, Janssen, Pozzi and Pereira."""

from napari_shzern.problems import InputError
from napari_shzern.zernike.coefficients import Coefficients
from napari_shzern.zernike.indices import Mode

# The paper gives them no unit; they are taken as radians.
PAPER_ABERRATIONS: dict[str, dict[Mode, float]] = {
    "5_1": {(5, 1): 0.75},
    "5_5": {(5, 5): 1.25},
    "6_2": {(6, 2): 0.5},
    "6_4": {(6, 4): 1.0},
    "6_6": {(6, 6): 2.0},
    "3_zerns_1": {(2, 0): 2.0, (4, 4): 1.5, (6, -2): 0.5},
    "3_zerns_2": {(2, 0): 2.0, (3, -1): 3.0, (5, 5): 1.5},
    "3_zerns_3": {(2, -2): 2.0, (4, 0): 1.5, (6, -4): 0.75},
    "sub_zerns_1": {(2, 0): 4.0, (4, 0): 1.5, (6, 0): 0.75},
    "sub_zerns_2": {(1, 1): 4.0, (3, 1): 1.5, (5, 1): 0.75},
    "sub_zerns_3": {(3, 3): 2.5, (5, 3): 0.75},
    "sub_zerns_4": {(2, 2): 2.5, (4, 2): 1.0, (6, 2): 0.5},
}


def paper_aberration(name: str, wavelength_nm: float | None = None) -> Coefficients:
    """One of the paper's aberrations, by its code there, in radians."""
    if name not in PAPER_ABERRATIONS:
        raise InputError(
            f"The paper has no aberration {name!r}; choose from {', '.join(PAPER_ABERRATIONS)}."
        )
    return Coefficients.from_modes(PAPER_ABERRATIONS[name], "rad", wavelength_nm)
