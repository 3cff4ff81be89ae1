"""What the adapters to other libraries' devices share."""

from collections.abc import Iterator
from contextlib import contextmanager

from napari_shzern.problems import DeviceError, ShzernError


@contextmanager
def driving(device: str) -> Iterator[None]:
    """Turn whatever a driver raises into one sentence about `device`."""
    try:
        yield
    except ShzernError:
        raise
    except Exception as error:
        cause = (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")
        raise DeviceError(f"{device} failed: {cause}.") from error
