"""What a vendor's module gives the rest of the graph."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import Any

from messages.fields import Pillar
from messages.policy import Policy
from worker.engine.graph import Content, RuleSet, View
from worker.engine.tables import Table
from worker.methodologies.controversies.formulas.absorption import PastScore
from worker.methodologies.vendors.rules.stated import Pillars


@dataclass(frozen=True, kw_only=True)
class Screen:
    """Excludes the companies in `failing` under `rule`, while a policy parameter is not 0."""

    rule: str
    parameter: str
    failing: Table[bool]

    def is_on(self, policy: Policy) -> bool:
        return bool(self._read(policy))

    @cached_property
    def _read(self) -> Callable[[Policy], object]:
        return attrgetter(self.parameter)


@dataclass(frozen=True, kw_only=True)
class VendorRules:
    """A vendor's rules, and the functions that read their results.

    The functions take a company, and read nothing but its rows in `inputs`. `block`
    and `flags` may also read `block_inputs`, and the parameters in `block_policy`.
    """

    # The vendor's own handlers and rules, in order of dependence.
    rule_sets: Sequence[RuleSet] = ()
    # Those that rank whole peer groups. They follow `methods`, and a controversy in mid-batch
    # waits for them only if its company's score may come from this vendor.
    ranking: Sequence[RuleSet] = ()
    # Those that feed the block and the screen, but not the pillars. They follow `ranking`.
    overlay: Sequence[RuleSet] = ()
    inputs: Sequence[Table[Any]]
    # What goes into the GPF score. None unless there are all three pillars.
    pillars: Callable[[View, str], Pillars | None]
    # A pillar's scores through time. The default is those that `esg.vendor.score` has stated.
    past_scores: Callable[[View, str, Pillar], list[PastScore]] | None = None
    # Its block of the `vendor` signal. None if it does not cover the company.
    block: Callable[[View, str], Content | None]
    # Its flags on the `vendor` signal.
    flags: Callable[[View, str], Sequence[str]] | None = None
    block_inputs: Sequence[Table[Any]] = ()
    block_policy: Mapping[str, Table[Any]] = field(default_factory=dict)
    screen: Screen | None = None
