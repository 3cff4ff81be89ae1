"""What a shell does for its programs elsewhere, and Windows leaves to them."""

import glob
import os

from napari_shzern import files


def expand(words: list[str]) -> list[str]:
    """Expand ~, variables, * and ?. Brackets are taken literally: cameras put them in names."""
    expanded = []
    for word in words:
        if not os.path.exists(word):  # noqa: PTH110
            word = os.path.expandvars(os.path.expanduser(word))  # noqa: PTH111
        pattern = word.replace("[", "[[]")
        wild = "*" in word or "?" in word
        matches = glob.glob(pattern, recursive=True) if wild else []  # noqa: PTH207
        expanded += files.natural_order(matches) if matches else [word]
    return expanded
