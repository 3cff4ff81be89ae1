"""`shzern spots`: what is found in a frame, before anything is known of the sensor."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from napari_shzern.arrays import Frame
from napari_shzern.cli.batch import Batch, frame_label
from napari_shzern.cli.options import DarkOption, ForceOption, FrameOption, JsonOption
from napari_shzern.cli.output import print_json
from napari_shzern.cli.protection import protect_files
from napari_shzern.cli.sources import read_background, with_warnings
from napari_shzern.cli.tables import print_spots
from napari_shzern.files import open_detection_table, spots_record
from napari_shzern.measurement import Centroids, Slopes
from napari_shzern.problems import InputError, ShzernError
from napari_shzern.spots import Spots, find_spots


def spots(
    image: Annotated[
        str, typer.Argument(metavar="IMAGE", help="A file, FILE:NAME of one array, or a folder.")
    ],
    dark: DarkOption = None,
    frame: FrameOption = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Save the spots as .csv.")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Find the spots, the lattice and the pupil of a frame."""
    protect_files([(output, "spots")], [image, dark], force=force)
    table = nullcontext(None) if output is None else open_detection_table(output)
    background = read_background(None, dark, None)
    with table as save, Batch([image], frame) as batch:
        for stack, numbers in batch:
            for number in numbers:
                try:
                    found = _spots_of(stack.frame(number), background.dark_frame)
                except ShzernError as problem:
                    batch.fail(problem, stack, number)
                    continue
                found = with_warnings(found, [*stack.warnings, *background.warnings])
                record = spots_record(found, source=str(stack.source(number)), frame=number)
                if save:
                    save(record)
                if as_json:
                    print_json(record)
                else:
                    print_spots(frame_label(stack, number), record)
                batch.succeed()


def _spots_of(frame: Frame | Centroids | Slopes, dark: Frame | None) -> Spots:
    if isinstance(frame, Slopes):
        raise InputError("A file of slopes holds no spots; give it to shzern measure.")
    return frame.spots() if isinstance(frame, Centroids) else find_spots(frame, dark=dark)
