"""Defines the shape of an explanation. `msgspec.to_builtins` turns it into JSON values."""

from typing import Any

from msgspec import Struct

from worker.methodologies.explaining.nodes import Threshold, TreeNode


class Explanation(Struct):
    """The explanation of one signal of a subject, from its figures down to the facts."""

    subject: str
    stream: str
    # The signal's figures and flags, as this release computes them.
    content: dict[str, Any]
    # The signal that was published, or None if there is none.
    published: dict[str, Any] | None
    # False if the published signal or a stored row differs from the calculation.
    agrees: bool
    # The meaning of each flag, or None if no methodology declares the flag.
    flags: dict[str, str | None]
    thresholds: list[Threshold]
    tree: TreeNode
