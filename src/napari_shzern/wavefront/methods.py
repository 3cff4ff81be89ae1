"""Methods A and B."""

from typing import Literal

Method = Literal["A", "B"]
METHODS: tuple[Method, ...] = ("A", "B")
