"""The public names explain themselves in napari's console."""

import inspect
import re

import napari_shzern as shz

SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}$", re.MULTILINE)
ENTRY = re.compile(r"^(\*{0,2}\w+(?:, \*{0,2}\w+)*)(?: :.*)?$", re.MULTILINE)


def public_callables():
    for name in shz.__all__:
        public = getattr(shz, name)
        yield name, public
        if inspect.isclass(public):
            for member, method in inspect.getmembers(public, is_ours):
                if not member.startswith("_"):
                    yield f"{name}.{member}", method


def is_ours(function):
    is_routine = inspect.isroutine(function) and callable(function)  # a cached property is not
    return is_routine and "napari_shzern" in str(getattr(function, "__module__", ""))


def arguments(public):
    if inspect.isclass(public) and not is_ours(public.__init__):
        return set()
    names = inspect.signature(public).parameters
    return {name for name in names if name != "self" and not name.startswith("_")}


def documented(public):
    """The names that head an entry under numpydoc's Parameters or Attributes."""
    _, *parts = SECTION.split(inspect.getdoc(public) or "")
    return {
        name.lstrip("*")
        for title, body in zip(parts[::2], parts[1::2], strict=True)
        if title in ("Parameters", "Other Parameters", "Attributes")
        for entry in ENTRY.findall(body)
        for name in entry.split(", ")
    }


def test_every_public_callable_documents_each_argument():
    gaps = {}
    for name, public in public_callables():
        if not inspect.getdoc(public):
            gaps[name] = "no docstring"
        elif missing := arguments(public) - documented(public):
            gaps[name] = sorted(missing)
    assert not gaps
