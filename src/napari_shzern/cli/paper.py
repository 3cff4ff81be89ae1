"""shzern paper: the paper's experiments on the simulator."""

from pathlib import Path
from typing import Annotated

import typer

from napari_shzern.calibration import FITTED_ERROR_NOTE
from napari_shzern.cli.options import ForceOption
from napari_shzern.cli.output import print_table
from napari_shzern.cli.protection import protect_files
from napari_shzern.files import require_picture_path, write_figure
from napari_shzern.plots import draw_convergence, draw_reconstructions
from napari_shzern.problems import FileError
from napari_shzern.simulation import CONVERGENCE_CASES, Experiment, paper_experiments
from napari_shzern.wavefront import METHODS


def paper(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FOLDER", help="Where the pictures go.")
    ] = Path("shzern-paper"),
    force: ForceOption = False,
) -> None:
    """Reproduce the paper's figures on the simulator."""
    maps = output / "reconstructions.png"
    plots = {name: output / f"convergence-{name}.png" for name in CONVERGENCE_CASES}
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = str(error.strerror).lower()
        raise FileError(f"Cannot make the folder {output}: {reason}.") from error
    for path in (maps, *plots.values()):
        require_picture_path(path)
        protect_files([(path, "figure")], force=force)

    experiments = {experiment.name: experiment for experiment in paper_experiments()}
    _print_errors(list(experiments.values()))
    write_figure(draw_reconstructions(list(experiments.values())), maps)
    for name, path in plots.items():
        _print_convergence(experiments[name])
        write_figure(draw_convergence(experiments[name]), path)
    print(f"\nWrote {', '.join(path.name for path in (maps, *plots.values()))} in {output}")


def _print_errors(experiments: list[Experiment]) -> None:
    print("RMS error in radians, with the automatic and the optimised pupil")
    print_table(
        ["aberration", "input RMS", "A automatic", "A optimised", "B automatic", "B optimised"],
        (
            [each.name, f"{each.known.rms:.3f}"]
            + [f"{error:.3f}" for method in METHODS for error in each.errors_rad(method)]
            for each in experiments
        ),
        align="<>>>>>",
    )
    print(f"Optimised: {FITTED_ERROR_NOTE}")


def _print_convergence(experiment: Experiment) -> None:
    curves = {method: experiment.convergence(method) for method in METHODS}
    degrees = list(next(iter(curves["A"].values())))
    print(f"\n{experiment.name}: radians against the highest degree reported")
    print_table(
        ["mode", "input", "method", *map(str, degrees)],
        (
            [str(mode), f"{experiment.known[mode]:.2f}", method]
            + [f"{curves[method][mode][d]:.2f}" if d >= mode[0] else "" for d in degrees]
            for mode in curves["A"]
            for method in METHODS
        ),
        align="<><" + ">" * len(degrees),
    )
