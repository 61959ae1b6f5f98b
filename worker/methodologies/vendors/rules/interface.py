"""The interface between a vendor's folder and the rest of the graph."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from msgspec import Struct

from messages.fields import Pillar
from messages.policy import Policy
from worker.engine.graph import Content, RuleSet, View
from worker.engine.tables import Table
from worker.methodologies.controversies.formulas.absorption import PastScore
from worker.methodologies.vendors.rules.stated import Pillars


class VendorRating(Struct, frozen=True, omit_defaults=True, gc=False):
    """A company's rating, computed from its detailed facts by a vendor's method."""

    # None unless all three pillars are known.
    pillars: Pillars | None
    # These two go on the `vendor` signal.
    block: Content
    flags: tuple[str, ...] = ()
    # The pillars' past scores. They are kept only where a case may need them.
    past: dict[Pillar, list[PastScore]] = {}


class Screen(NamedTuple):
    """Excludes the companies in `failing` under `rule`, while the policy has it switched on."""

    rule: str
    failing: Table[bool]
    is_on: Callable[[Policy], bool]
    # The path of the parameter that `is_on` reads.
    parameter: str


@dataclass(frozen=True, kw_only=True)
class VendorRules:
    """A vendor's rules, and the functions that read their results.

    The functions take a company, and read nothing but its rows in `inputs`. `block` may also read
    `block_inputs`, and the parameters in `block_policy`.
    """

    # The vendor's own handlers and rules, in order of dependence.
    rule_sets: Sequence[RuleSet] = ()
    # Rules that rank whole peer groups. They follow `rule_sets`, and a controversy in mid-batch
    # waits for them only if its company's score may come from this vendor.
    ranking: Sequence[RuleSet] = ()
    # Rules that feed the block and the screen, but not the pillars. They follow `ranking`.
    overlay: Sequence[RuleSet] = ()
    inputs: Sequence[Table[Any]]
    # Gives the pillars for the GPF score, or None unless all three are known.
    pillars: Callable[[View, str], Pillars | None]
    # Ratings whose past scores are used in place of those that `esg.vendor.score` has stated.
    past_in: Table[VendorRating] | None = None
    # Gives the vendor's block of the `vendor` signal, as a new dictionary with flags under `flags`.
    # A vendor covers a company only if the block holds a figure or a flag.
    block: Callable[[View, str], Content | None]
    block_inputs: Sequence[Table[Any]] = ()
    block_policy: Mapping[str, Table[Any]] = field(default_factory=dict)
    screen: Screen | None = None
