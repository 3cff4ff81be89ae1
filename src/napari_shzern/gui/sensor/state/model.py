"""The sensor dock's state, with no Qt: widgets show it and send it changes."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from psygnal import Signal

from napari_shzern.files.analysis.storage import Analysis, Pinned
from napari_shzern.geometry import Pupil
from napari_shzern.gui.sensor.state import edits
from napari_shzern.gui.sensor.state.cameras import Camera, Shelf, Work
from napari_shzern.gui.sensor.state.display import MODAL_LAYERS, Display, Page
from napari_shzern.gui.sensor.state.edits import Edits, History
from napari_shzern.gui.sensor.state.frames import Frames
from napari_shzern.gui.sensor.state.series import Series
from napari_shzern.gui.sensor.state.values import Inputs, Outcome
from napari_shzern.measurement import Calibration, Measurement, Point, Sensor
from napari_shzern.plots import ambiguous_modes
from napari_shzern.wavefront import METHODS, Method
from napari_shzern.zernike import Mode

_MODELS: WeakKeyDictionary[Any, "SensorModel"] = WeakKeyDictionary()


class SensorModel:
    """Holds `inputs`, `display` and the newest `outcome`, and signals when each is replaced."""

    inputs_changed = Signal()
    display_changed = Signal()
    outcome_changed = Signal()

    def __init__(self) -> None:
        self.inputs = Inputs()
        self.display = Display()
        self.outcome = Outcome(self.inputs)
        self.history = History()
        self.shelf = Shelf()
        self.series = Series()
        self.known_frames: dict[str, list[Any]] = {}  # the calibration page's lists
        self.met: set[Hashable] = set()  # the layers that were looked at as they arrived
        self.used: list[Hashable] = []  # those that have been the image, the latest last
        self.revealed: set[Hashable] = set()  # those whose contrast has been seen to
        self.started = False  # whether the remembered settings have been taken up
        self._placed: dict[Hashable, Inputs] = {}  # of images that have placed spots
        self.dragging = False

    @property
    def results(self) -> Mapping[Method, Measurement]:
        """The last measurement by each chosen method."""
        return self.outcome.results

    @property
    def result(self) -> Measurement | None:
        """The last measurement: Method B's, where both ran."""
        return self.outcome.fit if self.results else None

    @property
    def pupil(self) -> Pupil | None:
        """The pupil to draw. The user's shows at once, ahead of its fit."""
        return self.inputs.pupils.get(self.inputs.methods[-1], self.outcome.pupil)

    @property
    def selected(self) -> int | None:
        """The selected lenslet's row in the present fit."""
        fit = self.outcome.fit
        return None if fit is None else edits.lenslet_at(fit, self.display.selected)

    def update(self, **changes: Any) -> None:
        """Change fields of `inputs`. An outcome of other frames is dropped at once."""
        self.inputs = replace(self.inputs, **changes)
        if not self.inputs.has_sources_of(self.outcome.inputs):
            self.outcome = Outcome(replace(self.inputs))
            self.outcome_changed.emit()
        self.inputs_changed.emit()

    def update_display(self, **changes: Any) -> None:
        """Change fields of `display`."""
        self._show(replace(self.display, **changes))

    def publish(self, outcome: Outcome) -> None:
        """Take a finished outcome, unless the frames were switched while it was being made."""
        if self.inputs.has_sources_of(outcome.inputs):
            self.outcome = outcome
            if outcome.fit is not None:
                self.display = replace(self.display, ambiguous=ambiguous_modes(outcome.fit))
            self.outcome_changed.emit()

    def set_image(self, image: Frames | None, frame: int = 0, sensor: Sensor | None = None) -> None:
        """Measure other frames, which may name their `sensor`.

        The reference, sensor, pupil and exclusions stay if the camera does. Otherwise they are put
        by until it returns.
        """
        before, camera = self.inputs, self.shelf.camera
        if image is None or image.table:
            camera = self.shelf.own_camera
        elif sensor is None or sensor != before.sensor or image.frame_shape != camera.frame_shape:
            camera = Camera(image.frame_shape, sensor)
        placed = self._placed_in(image)
        if camera != self.shelf.camera:
            work = self.shelf.switch(camera, Work(before, self.display, self.history))
            self.inputs, self.history = work.inputs, work.history
            self.display = work.display
            self._follow_methods(self.inputs.methods)
        self.update(image=image, frame=frame, placed=placed)

    def set_reference(self, reference: Frames | None) -> None:
        """Use a reference image, or an ideal lattice. A calibration goes, with what it brought."""
        own = edits.own_edits(self.inputs)
        if self.inputs.calibration is not None:
            self.history = History()
        self.update(reference=reference, calibration=None, calibration_path=None, **own)

    def use_calibration(self, calibration: Calibration, path: str | None = None) -> None:
        """Take the reference, sensor, pupils and exclusions from a calibration."""
        self.shelf.camera = replace(self.shelf.camera, sensor=None)
        if any(edits.own_edits(self.inputs).values()):
            self.history.record(Edits.of(self.inputs))
        self.update(
            reference=None,
            calibration=calibration,
            calibration_path=path,
            sensor=calibration.sensor,
            **edits.starting_edits(replace(self.inputs, calibration=calibration)),
        )

    def use_analysis(self, analysis: Analysis) -> None:
        """Take all but the frames from a saved analysis. Undo brings the old edits back."""
        if self.inputs.pupils or self.inputs.exclude:
            self.history.record(Edits.of(self.inputs))
        self.display = replace(self.display, pinned=analysis.pinned, **analysis.view)
        choices = dict(analysis.choices)
        choices["frame"] = min(choices["frame"], len(self.inputs.image or "1") - 1)
        self._follow_methods(choices["methods"])
        self.update(
            calibration=analysis.calibration, calibration_path=analysis.calibration_path, **choices
        )

    def set_origin(self, origin_px: tuple[int, int] | None) -> None:
        """Say where a cropped image lies in the reference. Edits stay with their lenslets."""
        inputs = self.inputs
        (top, left), (row, col) = origin_px or (0, 0), inputs.origin_px or (0, 0)
        if (top, left) != (row, col):
            self.history = History()
        moved = edits.seen_from(inputs.pupils, inputs.exclude, (top - row, left - col))
        self.update(origin_px=origin_px, **moved)

    def set_methods(self, methods: tuple[Method, ...]) -> None:
        """Run these methods. If one's map is on show, it becomes that of the last of them."""
        self._follow_methods(methods)
        self.update(methods=methods)

    def show_layer(self, key: str, visible: bool, page: Page | None = None) -> None:
        """Show or hide a layer on a page, by default the present one."""
        self._show(self.display.with_layer(key, visible, page))

    def leave_out(self, modes: Iterable[Mode], left_out: bool = True) -> None:
        """Take modes out of maps, arrows, plots and figures, or put them back."""
        self._show(self.display.with_modes(modes, left_out))

    def pin(self, name: str | None) -> None:
        """Keep the present result under this name, to compare with; None lets it go."""
        pinned = None
        if name is not None and (result := self.result) is not None:
            kept = {
                method: replace(fit.coefficients, wavelength_nm=None)
                for method, fit in self.results.items()
            }
            pinned = Pinned(name, kept, result.pupil, result.sensor.pixel_size_um)
        self.update_display(pinned=pinned, subtract=False)

    def select(self, lenslet: int | None) -> None:
        """Select a row of the present fit, or nothing."""
        fit, centre = self.outcome.fit, None
        if fit is not None and lenslet is not None:
            centre = edits.as_point(fit.lenslets.centres_px[lenslet])
        self.update_display(selected=centre)

    def edit(self, **changes: Any) -> None:
        """Change `pupils`, `exclude` or `placed`, as one step that can be undone."""
        if any(getattr(self.inputs, name) != value for name, value in changes.items()):
            if not self.dragging:
                self.history.record(Edits.of(self.inputs))
            self.update(**changes)

    def undo(self) -> None:
        """Take back the last edit of the pupil or the spots."""
        self._step(back=True)

    def redo(self) -> None:
        """Make the edit that was last taken back again."""
        self._step(back=False)

    def set_pupil(self, pupil: Pupil | None) -> None:
        """Give both methods this pupil, or with None the automatic one."""
        self.edit(pupils={} if pupil is None else dict.fromkeys(METHODS, pupil))

    def drag_pupil(self, pupil: Pupil) -> None:
        """As `set_pupil`, but all until `end_drag` is one step."""
        before = self.inputs
        self.set_pupil(pupil)
        self.dragging |= self.inputs is not before

    def end_drag(self) -> None:
        """Make the next edit a step of its own."""
        self.dragging = False

    def toggle_spot(self, point: Point) -> None:
        """Exclude the spot nearest to `point`, or restore it. A point far from any does nothing."""
        fit = self.outcome.fit
        if fit is not None and (index := edits.lenslet_of_mark(fit, point)) is not None:
            self.toggle_lenslets([index])

    def toggle_lenslets(self, lenslets: Iterable[int]) -> None:
        """Exclude these rows of the present fit, or restore them if all are excluded."""
        if (fit := self.outcome.fit) is not None:
            self.edit(exclude=edits.toggled(self.inputs.exclude, fit, lenslets))

    def correct_spots(self, removed: Iterable[Point] = (), added: Iterable[Point] = ()) -> None:
        """Exclude the spots at some points, and place spots, in this frame only, at others."""
        fit, inputs, added = self.outcome.fit, self.inputs, list(added)
        if fit is None:
            return
        spots = inputs.placed.get(inputs.frame, ())
        for point in added:
            spots = edits.with_spot(spots, fit, point)
        moved = {edits.lenslet_expecting(fit, point) for point in added}
        gone = {edits.lenslet_of_mark(fit, point) for point in removed} - moved
        rows = [row for row in gone if row is not None]
        self.edit(
            exclude=edits.toggled(inputs.exclude, fit, rows, restore=False),
            placed={**inputs.placed, inputs.frame: spots} if spots else inputs.placed,
        )

    def reset_spots(self) -> None:
        """Drop the user's exclusions and placed spots."""
        self.edit(exclude=edits.starting_edits(self.inputs)["exclude"], placed={})

    def _show(self, display: Display) -> None:
        self.display = display
        self.display_changed.emit()

    def _follow_methods(self, methods: tuple[Method, ...]) -> None:
        display = self.display
        if display.layers_by_page["wavefront"] & set(MODAL_LAYERS):
            display = display.with_layer(f"wavefront {methods[-1]}", True, "wavefront")
        self._show(display)

    def _step(self, *, back: bool) -> None:
        self.dragging = False
        if (then := self.history.step(Edits.of(self.inputs), back=back)) is not None:
            self.update(**then.changes(self.inputs))

    def _placed_in(self, image: Frames | None) -> Mapping[int, tuple[Point, ...]]:
        """The spots that were placed in these very frames, while another image had its turn."""
        before = self.inputs
        if before.image is not None and image is not None and before.image.source == image.source:
            self.history.forget_placed(image.source)
            return {}
        if before.image is not None and before.placed:
            self._placed[before.image.source] = before
        if image is None or (kept := self._placed.pop(image.source, None)) is None:
            return {}
        if image.is_view_of(kept.image):
            return kept.placed
        self.history.forget_placed(image.source)
        return {}


def model_of(viewer: Any) -> SensorModel:
    """This viewer's model. It outlives the dock, so that closing that loses nothing."""
    if viewer not in _MODELS:
        _MODELS[viewer] = SensorModel()
    return _MODELS[viewer]


def forget_model(viewer: Any) -> None:
    """Have this viewer's next sensor dock start afresh."""
    _MODELS.pop(viewer, None)


def find_sensor_model(viewer: Any) -> SensorModel | None:
    """The model of this viewer's sensor dock, if that is open."""
    models = (getattr(dock, "model", None) for dock in viewer.window.dock_widgets.values())
    return next((model for model in models if isinstance(model, SensorModel)), None)
