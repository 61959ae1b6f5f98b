"""Defines the shape of an explanation. `msgspec.to_builtins` turns it into JSON values."""

from typing import Any

from msgspec import Struct

from worker.methodologies.explaining.nodes import Threshold, TreeNode


class Explanation(Struct):
    """One signal of a subject, from its figures down to the facts."""

    subject: str
    stream: str
    # As this release computes it, flags included.
    content: dict[str, Any]
    # The signal that consumers have. None if none has gone out.
    published: dict[str, Any] | None
    # False if that signal or a stored row differs from the calculation.
    agrees: bool
    # What each flag means, where there is more to say than its name.
    flags: dict[str, str | None]
    thresholds: list[Threshold]
    tree: TreeNode
