"""`shzern devices`: the OpenCL devices, the one chosen and why, and how to get one."""

from dataclasses import asdict

from napari_shzern.cli.options import JsonOption
from napari_shzern.cli.output import print_json, print_table
from napari_shzern.opencl import driver_advice, survey


def devices(json: JsonOption = False) -> None:
    """List the OpenCL devices, the one chosen and why, and how to get one."""
    found = survey()
    if found.device is None:
        verdict = f"NumPy does all the work, with the same results, as {found.reason}."
    else:
        verdict = f"OpenCL runs on {found.device.name}, as {found.reason}."
    advice = None if found.device else driver_advice()

    if json:
        print_json(
            {
                "backend": "opencl" if found.device else "numpy",
                "reason": verdict,
                "advice": advice,
                "devices": [asdict(candidate) for candidate in found.candidates],
                "warnings": [],
            }
        )
        return
    if found.candidates:
        rows = [
            (one.name, one.platform, one.kind, "fp64" if one.fp64 else "fp32", one.reason)
            for one in found.candidates
        ]
        print_table(("Device", "Driver", "Kind", "Precision", "Status"), rows, align="<<<<<")
        print()
    print(verdict)
    if advice:
        print(f"A device makes tracking and long series faster. {advice}")
    else:
        print("Jobs too small to repay starting it go to NumPy, unless you give --backend opencl.")
