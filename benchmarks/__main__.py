"""Run the benchmarks, and print their tables as Markdown."""

import argparse
import platform
import sys
from importlib import metadata, util
from pathlib import Path
from pkgutil import resolve_name

from benchmarks.timing import WrongAnswerError
from napari_shzern import opencl

PEERS = {"hcipy": "hcipy", "aotools": "aotools", "prysm": "prysm", "pyrtc": "pyrtcao"}
# Named, not imported: the series' processes import this file, and should not load the peers.
SECTIONS = {
    "averaging": "averaging:against_prysm",
    "backends": "averaging:automatic_backend",
    "tracking": "tracking:against_peers",
    "contention": "contention:with_busy_cores",
    "interaction": "interaction:latencies",
    "dock": "dock:against_napari",
    "growth": "growth:with_lenslets",
    "zonal": "growth:with_zonal_maps",
    "series": "growth:with_frames",
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all")
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()!r}")
    if missing := [package for module, package in PEERS.items() if not util.find_spec(module)]:
        sys.exit(f"Install the peers first: pip install {' '.join(missing)}")
    if opencl.chosen_device() is None:
        sys.exit(f"The benchmarks need an OpenCL device, but {opencl.survey().reason}.")

    print(describe_machine(), flush=True)
    for section in chosen:
        try:
            print("\n" + resolve_name(f"benchmarks.{SECTIONS[section]}")(), flush=True)
        except WrongAnswerError as error:
            sys.exit(f"Wrong answer in {section}: {error}")


def describe_machine():
    from dask.system import CPU_COUNT

    device, processor = opencl.require_device(), platform.processor()
    if (info := Path("/proc/cpuinfo")).exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(":")[2].strip() if names else processor
    packages = ("numpy", "pyopencl", *PEERS.values())
    return (
        f"{processor}, {CPU_COUNT} cores, {platform.system()}, Python {platform.python_version()}. "
        f"OpenCL on {device.name} ({device.driver}), {'fp64' if device.fp64 else 'fp32'}. "
        + ", ".join(f"{package} {metadata.version(package)}" for package in packages)
        + "."
    )


if __name__ == "__main__":
    main()
