"""The choices that change what the sensor dock shows, and no fit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from napari_shzern.files.analysis.storage import Pinned
from napari_shzern.measurement import Point
from napari_shzern.wavefront import Method
from napari_shzern.zernike import TILT, Coefficients, Convention, Mode, Unit, mode_index

Colouring = Literal["status", "flux", "residual"]
Page = Literal["setup", "spots", "wavefront", "calibration"]

ZONAL, BEYOND = "zonal map", "beyond the modes"
MODAL_LAYERS = ("wavefront A", "wavefront B", "wavefront A − B")
MAP_LAYERS = (*MODAL_LAYERS, ZONAL, BEYOND)
FIRST_LAYERS: Mapping[Page, frozenset[str]] = {
    "setup": frozenset({"spots", "centroids", "pupil"}),
    "spots": frozenset({"spots", "centroids", "pupil", "selection"}),
    "wavefront": frozenset({"wavefront B", "displacements", "pupil"}),
    "calibration": frozenset({"spots", "centroids", "pupil"}),
}


@dataclass(frozen=True)
class Display:
    """Each page has its own visible layers."""

    page: Page = "setup"
    layers_by_page: Mapping[Page, frozenset[str]] = field(default_factory=lambda: FIRST_LAYERS)
    unit: Unit = "um"
    convention: Convention = "ansi"
    switched_off: frozenset[Mode] = frozenset()  # by the user
    ambiguous: frozenset[Mode] = frozenset()  # in the last result
    tilt_wanted: bool = False  # even so
    pinned: Pinned | None = None
    subtract: bool = False
    colouring: Colouring = "status"
    magnification: float | None = None  # None suits it to the displacements
    map_limits_um: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # the user's
    mtf_in_sight: bool = False
    selected: Point | None = None  # a lenslet, by its reference position

    @property
    def layers(self) -> frozenset[str]:
        """The keys of the layers that the present page shows."""
        return self.layers_by_page[self.page]

    @property
    def left_out(self) -> frozenset[Mode]:
        """The modes that maps, arrows, plots and figures go without."""
        return self.switched_off | (frozenset() if self.tilt_wanted else self.ambiguous)

    @property
    def subtracted(self) -> Pinned | None:
        """The pinned result, while it is being subtracted."""
        return self.pinned if self.subtract else None

    def with_layer(self, key: str, visible: bool, page: Page | None = None) -> "Display":
        """With a layer shown or hidden. One map hides the others, which lie in the same place."""
        page = page or self.page
        hidden = set(MAP_LAYERS) if visible and key in MAP_LAYERS else {key}
        layers = self.layers_by_page[page] - hidden | ({key} if visible else set())
        return replace(self, layers_by_page={**self.layers_by_page, page: layers})

    def with_modes(self, modes: Iterable[Mode], left_out: bool) -> "Display":
        """With these modes left out, or put back."""
        chosen = frozenset(modes)
        if left_out:
            return replace(self, switched_off=self.switched_off | chosen)
        wanted = self.tilt_wanted or bool(chosen & self.ambiguous & set(TILT))
        return replace(
            self,
            switched_off=(self.left_out if wanted else self.switched_off) - chosen,
            tilt_wanted=wanted,
        )

    def ordered(self, modes: Iterable[Mode]) -> list[Mode]:
        """In the order of the chosen convention."""
        return sorted(modes, key=lambda mode: mode_index(mode[0], mode[1], self.convention))

    def listed(self, modes: Iterable[Mode]) -> list[Mode]:
        """The modes that are not left out, in order."""
        return self.ordered(set(modes) - self.left_out)

    def unit_for(self, coefficients: Coefficients) -> Unit:
        """The chosen unit, or µm for as long as a phase lacks its wavelength."""
        lacking = coefficients.wavelength_nm is None and self.unit in ("rad", "waves")
        return "um" if lacking else self.unit

    def compared(self, coefficients: Coefficients, method: Method) -> Coefficients:
        """In the chosen unit, and less the pinned result if that is subtracted."""
        if self.subtracted is not None:
            coefficients = _difference(coefficients, self.subtracted.by(method))
        return coefficients.to(self.unit_for(coefficients))

    def shown(self, coefficients: Coefficients, method: Method) -> Coefficients:
        """As `compared`, with the modes left out set to zero."""
        return self.compared(coefficients, method).without(self.left_out)


def _difference(first: Coefficients, second: Coefficients) -> Coefficients:
    """Of the modes that both hold, with the errors of two independent measurements."""
    first, second = (each.resized(min(first.degree, second.degree)) for each in (first, second))
    if first.errors is None or second.errors is None:
        return first - second
    return replace(first - second, errors=np.hypot(first.errors, second.errors))
