"""What holds for every test."""

from hypothesis import settings

# The same examples on every run, however busy the machine is.
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


def pytest_collection_modifyitems(items):
    """The shared checks take minutes each; begun last, they would leave the other workers idle."""
    items.sort(key=lambda item: not item.path.name.startswith("test_shared_"))
