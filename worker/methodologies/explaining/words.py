"""The form in which a methodology gives the words for its flags, tables and steps."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from messages.policy import Policy
from worker.engine.state import State
from worker.engine.tables import Table
from worker.methodologies.explaining.nodes import Threshold, TreeNode

# Takes a row's key, the row, the state, and the most lines to list (None for all of them).
Details = Callable[[str, Any, State, int | None], Iterable[TreeNode]]


@dataclass(frozen=True, kw_only=True)
class Words:
    """What a methodology declares as `WORDS` in the `explain.py` of its folder.

    Every part is optional: a table or step that is not named here is still explained.
    Tables are named as they are stored.
    """

    # What each flag means. `{}` stands for the part of the flag after its colon.
    flags: Mapping[str, str] = field(default_factory=dict)
    # The title of each table. The default is the table's name, with `acronyms` in capitals.
    titles: Mapping[str, str] = field(default_factory=dict)
    acronyms: Collection[str] = ()
    # By table: a function that shapes a stated fact for display. It gets JSON values.
    facts: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    # By table: the part of a derived row that is shown.
    summaries: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    # By table: extra lines that no rule reads, such as the companies that set a minimum.
    details: Mapping[str, Details] = field(default_factory=dict)
    # Indexes, which tell a reader nothing. Only `--full` shows them.
    hidden: Collection[str] = ()
    # Tables that are derived from many peers. Only `--full` shows their derivation.
    background: Collection[str] = ()
    # Tables whose keys have their own explanation, so another subject's does not derive them.
    subjects: Collection[Table[Any]] = ()
    # By `@step` function: a function that rewords the step's node, or adds notes to it.
    steps: Mapping[Callable[..., Any], Callable[[TreeNode, Policy], None]] = field(
        default_factory=dict
    )
    # By stream: the thresholds that are nearest to a signal's content.
    thresholds: Mapping[str, Callable[[Any, Policy], list[Threshold]]] = field(default_factory=dict)
