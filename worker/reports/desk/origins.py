"""Finds the origin of each figure behind a company's results."""

from collections.abc import Collection, Iterable, Iterator
from math import isclose
from typing import Any, Literal, NamedTuple

from msgspec import Struct, convert, to_builtins

from messages.errors import EsgError, shorten
from messages.fields import VENDOR_SCALES
from messages.parameters import ASSUMPTION, Section, flatten, section_type
from messages.policy import Policy, WeightPolicy
from worker.audit.tree import Tree
from worker.engine.facts import Fact
from worker.engine.policy import POLICY, in_force
from worker.engine.tables import ONLY, Table
from worker.formulas.pillars import Triple, by_pillar
from worker.methodologies.controversies.rules.deductions import DEDUCTIONS
from worker.methodologies.explaining.nodes import EventOrigin, TreeNode
from worker.methodologies.explaining.values import origin, plain
from worker.methodologies.gpf.rules.credit import ASSESSMENTS
from worker.methodologies.gpf.rules.inputs import ANALYSES, CG_RATINGS, SECTOR_WEIGHTS
from worker.methodologies.gpf.rules.peers import MINIMUMS, NO_PEERS
from worker.methodologies.gpf.rules.scores import SCORES, given_weights
from worker.methodologies.gpf.rules.valuation import EQUITY, Equity
from worker.methodologies.graph import GRAPH
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible
from worker.methodologies.vendors.rules.stated import STATED
from worker.reports.desk.company import inputs_words, override
from worker.reports.desk.reading import Reader
from worker.reports.text import derivations
from worker.reports.text.derivations import value_words
from worker.reports.text.words import in_words, percent, sentence_case

OriginKind = Literal[
    "vendor", "sector", "industry", "default", "computed", "parent", "stated", "override",
    "paper", "assumption", "fund",
]  # fmt: skip

# By the origin of a company's starting weights: the word in "MSCI at default weights".
WHOSE_WEIGHTS: dict[OriginKind, str] = {
    "vendor": "its own",
    "sector": "sector",
    "industry": "industry",
    "default": "default",
    "fund": "default",
    "computed": "summed",
}

_LABELS = {
    "vendor_e": "Vendor's E",
    "vendor_s": "Vendor's S",
    "vendor_g": "Vendor's G",
    "minimum": "Market minimum",
    "deductions": "Case deductions",
    "vendor_weights": "Starting weights",
    "committee_e": "E weight",
    "weights": "Final weights",
    "governance_analysis": "Own G analysis",
    "e": "Published E",
    "s": "Published S",
    "g": "Published G",
}
_DEFAULTS = flatten(Policy().model_dump(mode="json"), Policy)


class Attribution(Struct, frozen=True):
    """A figure, and where it comes from."""

    # Such as `vendor_e`, `vendor_weights` or `policy.valuation.high_risk_bps`.
    figure: str
    value: Any
    origin: OriginKind
    words: str
    event: EventOrigin | None = None

    @property
    def label(self) -> str:
        """The figure's name in words. A policy value keeps the name that a policy file has."""
        if self.figure.startswith("policy."):
            return self.figure.removeprefix("policy.")
        return _LABELS.get(self.figure) or sentence_case(in_words(self.figure))

    def value_words(self, places: int = 4) -> str:
        """The value, with weights in percent. A policy value is as a policy file has it."""
        value = self.value
        if self.figure.startswith("policy.") or isinstance(value, str):
            return derivations.figure(value)
        if self.figure in ("vendor_weights", "weights"):
            total = sum(value.values())
            return ", ".join(f"{p.upper()} {percent(w / total, 1)}" for p, w in value.items())
        if self.figure == "valuation_inputs":
            return inputs_words(convert(value, Equity))
        return percent(value, 1) if self.figure == "committee_e" else value_words(value, places)


class WeightsOrigin(NamedTuple):
    """Where the weights come from that GPF's rule starts with."""

    kind: OriginKind
    words: str
    event: EventOrigin | None = None


def origins(view: Reader, company: str) -> list[Attribution]:
    """The origin of a company's inputs, and of each policy value that its results have read."""
    return [*input_origins(view, company), *policy_origins(view, policy_read(view, company))]


def policy_read(view: Reader, company: str) -> set[str]:
    """The paths of the policy values that a company's score, valuation and credit score read."""
    tree = Tree(view, company, full=False)
    return {
        parameter.path
        for output in GRAPH.outputs
        if output.name in ("score", "valuation", "credit")
        for node in tree.grow(TreeNode("signal", ""), tree.trace(output.compute, company)).walk()
        for parameter in node.policy
    }


def scoring_policy(view: Reader, companies: Collection[str]) -> list[Attribution]:
    """List the origins of the policy values behind many scores, tracing only a few companies."""
    topics = {"vendors", "weights", "rescale", "governance", "valuation"}
    topics |= {"controversy"} if view.rows(DEDUCTIONS, companies) else set()
    paths = {path for path in _DEFAULTS if path.partition(".")[0] in topics}
    # Each vendor reads its own policy section, so trace one company of each kind.
    rated = view.rows(ELIGIBILITY, companies).items()
    kinds = {
        (one.vendor, one.flags, one.pillars.dated is None): company
        for company, one in rated
        if isinstance(one, Eligible)
    }
    for company in kinds.values():
        paths |= {path for path in policy_read(view, company) if not path.startswith("credit.")}
    return policy_origins(view, paths)


def policy_origins(view: Reader, paths: Iterable[str]) -> list[Attribution]:
    """The origin of policy values: the paper, our assumption, or the fund's change."""
    stored, wanted = view.get(POLICY, ONLY) or {}, set(paths)
    values = in_force(stored).values
    return [
        _policy(path, values[path], source, stored.get(path))
        for path, source in _sources(Policy, "")
        if path in wanted
    ]


def _sources(section: type[Section], prefix: str) -> Iterator[tuple[str, str]]:
    """The path of each value and the source of its default, in the policy's own order."""
    for name, field in section.model_fields.items():
        if inner := section_type(field.annotation):
            yield from _sources(inner, f"{prefix}{name}.")
        elif isinstance(extra := field.json_schema_extra, dict):
            yield prefix + name, str(extra["source"])


def _policy(path: str, value: Any, source: str, stated: Fact[Any] | None) -> Attribution:
    figure = f"policy.{path}"
    default, assumed = _DEFAULTS[path], source.startswith(ASSUMPTION)
    # A policy file states every value. A value that equals the default is not a change.
    if stated and value != default:
        replaced = f"our assumption of {default}" if assumed else f"{default} in {source}"
        return Attribution(
            figure, value, "fund", f"the fund's change, from {replaced}", origin(stated.stamp)
        )
    if assumed:
        return Attribution(
            figure, value, "assumption", "our assumption" + source[len(ASSUMPTION) :]
        )
    return Attribution(figure, value, "paper", source)


def input_origins(view: Reader, company: str) -> Iterator[Attribution]:
    """The origin of the figures that a company's results start from."""
    if not view.get(SCORES, company):
        raise EsgError(f"no such company: {shorten(company)}")
    if (scored := view.scored_as(company)) != company:
        words = f"no vendor covers it, so it takes {scored}'s score"
        yield Attribution("score", scored, "parent", words)
    if rated := view.rated(company):
        yield from _pillars(view, scored, rated)
        yield from _weights(view, scored, rated)
        yield from _stated(view, CG_RATINGS, scored, "cg_rating", "the CG rating")
        yield from _stated(view, ANALYSES, scored, "governance_analysis", "the fund's own analysis")
    if own := override(view, company):
        for pillar in own.pillars:
            words = (
                f"overridden by {own.by} until {own.until}, where the model gives "
                f"{own.model[pillar]}: {own.reason}"
            )
            yield Attribution(pillar, own.published[pillar], "override", words, own.event)
    yield from _stated(view, EQUITY, company, "valuation_inputs", "the analyst's valuation")
    yield from _stated(view, ASSESSMENTS, company, "credit_grades", "the credit analysts' grades")


def _stated(
    view: Reader, facts: Table[Fact[Any]], company: str, figure: str, words: str
) -> Iterator[Attribution]:
    if fact := view.get(facts, company):
        yield Attribution(figure, to_builtins(fact.value), "stated", words, origin(fact.stamp))


def _pillars(view: Reader, company: str, rated: Eligible) -> Iterator[Attribution]:
    """Yield the origins of the vendor's E, S and G, the market minimum and any deductions."""
    vendor, scale = in_words(rated.vendor), VENDOR_SCALES[rated.vendor]
    stated = view.get(STATED[rated.vendor], company) or {}
    for pillar, score in by_pillar(rated.pillars.scores).items():
        figure, fact = f"vendor_{pillar}", stated.get(pillar)
        given = None if fact is None or fact.value is None else scale.out_of_ten(fact.value)
        if rated.equating:
            words = f"{vendor}'s pillar, which we put on {in_words(rated.equating.onto)}'s scale"
            yield Attribution(figure, score, "computed", words)
        elif fact and given is not None and isclose(given, score, abs_tol=1e-9):
            words = f"{vendor}'s own score" + ("" if given == fact.value else f" of {fact.value:g}")
            yield Attribution(figure, score, "vendor", words, origin(fact.stamp))
        else:
            yield Attribution(figure, score, "computed", f"our calculation, by {vendor}'s method")
    lowest = view.get(MINIMUMS, rated.peer_group) or NO_PEERS
    minimum = {"e": lowest.e, "s": lowest.s}
    if "no_market_minimum" in lowest.flags:
        yield Attribution("minimum", minimum, "default", f"{rated.peer_group} sets no minimum")
    else:
        yield Attribution(
            "minimum", minimum, "computed", f"the lowest scores in {rated.peer_group}"
        )
    if (deductions := view.get(DEDUCTIONS, company)) and any(deductions.points):
        words = "our deduction for cases that the vendor has not yet priced"
        yield Attribution("deductions", by_pillar(deductions.points), "computed", words)


def _weights(view: Reader, company: str, rated: Eligible) -> Iterator[Attribution]:
    """Yield the origins of the starting weights, the committee's E weight and the final weights."""
    given, committee_e = given_weights(view, rated, [])
    kind, words, event = weights_origin(view, company, rated)
    yield Attribution("vendor_weights", by_pillar(given), kind, words, event)
    if committee_e is not None:
        yield Attribution("committee_e", committee_e, "fund", "the committee's choice", event)
    if (score := view.get(SCORES, company)) and score.figures:
        weights = plain(score.figures.weights)
        yield Attribution("weights", weights, "computed", f"the rule for the G weight, on {words}")


def weights_origin(view: Reader, company: str, rated: Eligible) -> WeightsOrigin:
    vendor, industry = in_words(rated.vendor), rated.pillars.industry
    if given := view.get(SECTOR_WEIGHTS, rated.sector):
        words = f"the weights of the sector {rated.sector}"
        return WeightsOrigin("sector", words, origin(given.stamp))
    if industry and (given := view.get(SECTOR_WEIGHTS, industry)):
        words = f"the weights of {vendor}'s industry {industry}"
        return WeightsOrigin("industry", words, origin(given.stamp))
    if not rated.pillars.weights:
        changed = (view.get(POLICY, ONLY) or {}).get("weights.fallback")
        if changed and changed.value != _DEFAULTS["weights.fallback"]:
            return WeightsOrigin("fund", "the fund's default weights", origin(changed.stamp))
        return WeightsOrigin("default", "our default weights, as no vendor's are on record")
    fact = (view.get(STATED[rated.vendor], company) or {}).get("weights")
    stated = [fact.value[pillar] for pillar in "esg"] if fact and fact.value else None
    if fact and stated and all(map(isclose, stated, rated.pillars.weights)):
        words = f"{vendor}'s own weights for the company"
        return WeightsOrigin("vendor", words, origin(fact.stamp))
    flags = view.signal("vendor", company).get("flags", ()) if rated.vendor == "lseg" else ()
    if "lseg_equal_weights" in flags:
        return WeightsOrigin("default", "our default of ten equal LSEG categories")
    if "lseg_default_magnitudes" in flags:
        return WeightsOrigin("industry", "LSEG's indicative weights for its industry group")
    return WeightsOrigin("computed", f"the sums of the weights within {vendor}'s pillars")


def starting_weights(view: Reader, rated: Eligible) -> Triple:
    """The weights that GPF's rule starts from, as fractions of their sum."""
    (e, s, g), _ = given_weights(view, rated, [])
    return e / (e + s + g), s / (e + s + g), g / (e + s + g)


def rule_owner(view: Reader) -> str:
    """Name the owner of the weight rule: "GPF", or "The fund" if it has changed the values."""
    rule, paper = view.policy.weights, WeightPolicy()
    same = all(getattr(rule, n) == getattr(paper, n) for n in ("g_multiplier", "g_min", "g_max"))
    return "GPF" if same else "The fund"
