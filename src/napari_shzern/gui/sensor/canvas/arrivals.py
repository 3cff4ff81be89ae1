"""New layers: which of them the dock takes up, and in which role."""

from dataclasses import dataclass
from typing import Any

from napari.layers import Image, Layer

from napari_shzern.gui.common import Job, PagedDock
from napari_shzern.gui.reader import LayerData
from napari_shzern.gui.rereading import is_foreign, prefer_our_reader, reread
from napari_shzern.gui.sensor.canvas.layer_link import LayerLink, measurable_layers
from napari_shzern.gui.sensor.state.frames import Frames
from napari_shzern.gui.sensor.state.hints import ROLES, Role, layer_hints, likely_role
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.problems import Caution, ShzernError
from napari_shzern.spots import find_spots


@dataclass(eq=False)
class _Arrival:
    """A layer, and what a look at it off the GUI thread has found."""

    layer: Layer
    just_opened: bool
    corrected: LayerData | None = None
    doubt: str | None = None
    has_spots: bool = True


class Arrivals:
    """A file is read as the command line reads it, and needs spots to displace what is in use.

    A layer that was neither opened nor made for us only fills an empty place.
    """

    def __init__(self, dock: PagedDock, model: SensorModel, link: LayerLink) -> None:
        self._dock, self._viewer, self._model, self._link = dock, dock.viewer, model, link
        self._runner = dock.runner()
        unmet = [layer for layer in self._candidates() if layer.unique_id not in model.met]
        self._waiting = [_Arrival(layer, just_opened=False) for layer in unmet]
        self._request = dock.defer(self._examine)
        dock.connections.add(self._viewer.layers.events.inserted, self._on_inserted)
        prefer_our_reader(dock.connections)
        self._request()

    def _candidates(self) -> list[Layer]:
        """Points are taken for centroids only if they were opened as such, or are chosen."""
        layers = measurable_layers(self._viewer)
        return [layer for layer in layers if isinstance(layer, Image) or layer_hints(layer)]

    def _on_inserted(self, event: Any) -> None:
        layer = event.value
        if layer in self._candidates() and layer.unique_id not in self._model.met:
            self._waiting.append(_Arrival(layer, just_opened=True))
            self._request()

    def _examine(self) -> None:
        arrivals, inputs = list(self._waiting), self._model.inputs
        roles = [likely_role(each.layer) for each in arrivals]
        tasks = []
        for arrival, role in zip(arrivals, roles, strict=True):
            frames = Frames.of_layer(arrival.layer, self._viewer.dims)
            holder = inputs.image if role == "image" else inputs.reference or inputs.calibration
            contested = role in ROLES[:2] and (holder is not None or roles.count(role) > 1)
            contested &= "analysis" not in layer_hints(arrival.layer)
            foreign = is_foreign(arrival.layer)
            if frames.path and (foreign or contested):
                tasks.append((arrival, frames, foreign, contested))

        def look(job: Job) -> None:
            for task in tasks:
                job.check()
                _look_at(*task)

        if tasks:
            self._runner.submit(look, lambda _: self._welcome(arrivals), self._dock.messages.fail)
        else:
            self._runner.cancel()
            self._welcome(arrivals)

    def _welcome(self, arrivals: list[_Arrival]) -> None:
        self._waiting = [each for each in self._waiting if each not in arrivals]
        arrivals = [each for each in arrivals if each.layer in self._viewer.layers]
        for arrival in arrivals:
            self._model.met.add(arrival.layer.unique_id)
            self._correct(arrival)
        # An image comes first, since it decides the camera that the others must suit.
        arrivals.sort(key=lambda each: likely_role(each.layer) != "image")
        notes = [self._take_up(arrival) for arrival in arrivals]
        for arrival in arrivals:
            self._restore_analysis(arrival.layer, [each.layer for each in arrivals])
        chosen = self._link.chosen
        if chosen["image"] is not None and any(a.layer in chosen.values() for a in arrivals):
            self._dock.layers.raise_above(chosen["image"])
            self._viewer.layers.selection.active = chosen["image"]
        # A sample's lesson would otherwise be hidden behind the warnings that it is about.
        notes += [layer_hints(a.layer).get("note") for a in arrivals if a.layer is chosen["image"]]
        if any(notes):
            self._dock.messages.display(note=" ".join(filter(None, notes)))

    def _correct(self, arrival: _Arrival) -> None:
        old, layers = arrival.layer, self._viewer.layers
        if arrival.doubt is not None:
            old.metadata["shzern"] = layer_hints(old) | _doubted(arrival.doubt)
        if arrival.corrected is None:
            return
        data, options, _ = arrival.corrected
        name, arrival.layer = old.name, Image(data, **options)
        self._model.met.add(arrival.layer.unique_id)
        layers.append(arrival.layer)
        for role, layer in self._link.chosen.items():
            if layer is old:
                self._link.choose(role, arrival.layer)
        if arrival.just_opened:
            layers.remove(old)
        else:  # it may hold the user's work by now
            old.name, old.visible = f"{name} (as napari read it)", False
            doubt = f"{old.name} is not what its file holds; measure {name} instead."
            old.metadata["shzern"] = {"role": None} | _doubted(doubt)
        arrival.layer.name = name

    def _take_up(self, arrival: _Arrival) -> str | None:
        """Give the layer its role; or say why not, if the user would wonder."""
        layer, chosen = arrival.layer, self._link.chosen
        role, hints = likely_role(layer), layer_hints(layer)
        if role is None or layer in chosen.values():
            return None
        calibrated = role == "reference" and self._model.inputs.calibration is not None
        held = calibrated or chosen[role] is not None
        if "role" not in hints:
            if calibrated or (held and not (hints or layer.source.path)):
                return None
            if role != "image" and not self._link.suits(layer):
                return f"{layer.name} is of another size than the image, so it is not its {role}."
        if held and not arrival.has_spots:
            return f"{layer.name} shows no sound lattice of spots, so the {role} stays as it was."
        self._link.choose(role, layer)
        return None

    def _restore_analysis(self, layer: Layer, companions: list[Layer]) -> None:
        if (analysis := layer_hints(layer).get("analysis")) is None:
            return
        del layer.metadata["shzern"]["analysis"]
        role: Role
        for role in ROLES[1:]:
            fitting = [each for each in companions if likely_role(each) == role]
            self._link.choose(role, fitting[-1] if fitting and role in analysis.frames else None)
        self._model.use_analysis(analysis)
        self._link.show_frame(self._model.inputs.frame)


def _doubted(why: str) -> dict[str, Any]:
    return {"cautions": (Caution("misread", why, "unreliable"),)}


def _look_at(arrival: _Arrival, frames: Frames, foreign: bool, contested: bool) -> None:
    try:
        if foreign and (corrected := reread(frames, just_opened=arrival.just_opened)):
            arrival.corrected, frames = corrected, Frames(corrected[0])
    except ShzernError as error:
        arrival.doubt = str(error)
    if contested:
        arrival.has_spots = any(_has_spots(frames, n) for n in {0, (len(frames) - 1) // 2})


def _has_spots(frames: Frames, number: int) -> bool:
    try:
        spots = frames.centroids.spots() if frames.centroids else find_spots(frames[number])
    except ShzernError:
        return False
    return all(caution.severity != "unreliable" for caution in spots.warnings)
