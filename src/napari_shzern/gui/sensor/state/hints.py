"""What a layer's name or metadata says about its part in a measurement."""

import re
from dataclasses import asdict
from typing import Any

from napari_shzern.files.analysis.schema import Role as Role
from napari_shzern.measurement import Sensor

ROLES: tuple[Role, ...] = ("image", "reference", "dark")

_DARK_WORDS = {"dark", "darks", "darkframe", "bg", "background", "bias"}
_REFERENCE_WORDS = {"ref", "shref", "reference", "flat"}


def frame_metadata(role: Role | None, sensor: Sensor | None = None, **hints: Any) -> dict[str, Any]:
    """Metadata for a new layer, so that the dock takes it up in this role with this sensor.

    With no role, the layer waits until the user chooses it.
    Further `hints` are a `note` to show, the `method`, `degree`, `unit` and `page` to start with,
    and `keep_view` for a layer whose maker has aimed the view already.
    """
    if sensor is not None:
        hints["sensor"] = asdict(sensor)
    return {"shzern": {"role": role, **hints}}


def layer_hints(layer: Any) -> dict[str, Any]:
    """What `frame_metadata` or our reader left on a layer."""
    return dict(layer.metadata.get("shzern", {}))


def hinted_sensor(layer: Any) -> Sensor | None:
    """The sensor that a layer names, if it does."""
    values = layer_hints(layer).get("sensor")
    return None if values is None else Sensor(**values)


def likely_role(layer: Any) -> Role | None:
    """The role in a layer's metadata, or else the one that its name suggests."""
    if "role" in (hints := layer_hints(layer)):
        return hints["role"]  # type: ignore[no-any-return]
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", layer.name)}
    return "dark" if words & _DARK_WORDS else "reference" if words & _REFERENCE_WORDS else "image"
