"""What a device's driver raises, in one sentence."""

from collections.abc import Iterator
from contextlib import contextmanager

from napari_shzern.problems import CancelledError, DeviceError, ShzernError


@contextmanager
def driving(device: str, kind: type[DeviceError] = DeviceError) -> Iterator[None]:
    """Turn whatever is raised, unless it is a stop, into an error of this kind about `device`."""
    try:
        yield
    except CancelledError:
        raise
    except ShzernError as error:
        raise kind(str(error)) from error
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error).strip()}".splitlines()[0].rstrip(".: ")
        raise kind(f"{device} failed ({cause}).") from error
