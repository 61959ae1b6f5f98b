"""The `green-bond` signal, and the parts of it that credit signals and portfolios read."""

from typing import Any

from messages.fields import Lenient, SignalData
from messages.green import signal as shape
from worker.engine.graph import Content, RuleSet, Transaction, View
from worker.engine.tables import table
from worker.formulas.rounding import half_up
from worker.methodologies.gpf.rules.credit import GREEN_ISSUED, GreenIssue
from worker.methodologies.green_bonds.formulas.scores import green_score
from worker.methodologies.green_bonds.rules import parts
from worker.methodologies.green_bonds.rules.avoided import AVOIDED
from worker.methodologies.green_bonds.rules.bonds import ANSWERS, ASSESSMENTS, TERMS, Terms
from worker.methodologies.green_bonds.rules.financed import FINANCED, Financed
from worker.methodologies.green_bonds.rules.impact import IMPACTS
from worker.methodologies.green_bonds.rules.issuers import BONDS_OF, ISSUER_SCORES
from worker.methodologies.green_bonds.rules.parts import Figures, Part

RULES = RuleSet()

# By ISIN: the signal's content.
RESULTS = table("green-result", Content)

_FIELDS = [f for f in shape.GreenBondSignal.model_fields if f not in SignalData.model_fields]
_SCORES = ("green_score", "issuer_score", "impact_score", "governance_score")
# Decimal places. Any other figure has one.
_DECIMALS = {
    "coverage": 4,
    "size_usd_million": 2,
    "annual_tonnes_per_usd_million": 2,
    "lifetime_tonnes_per_usd_million": 2,
    "annual_gwh": 3,
    "tonnes_per_m2": 4,
    "tonnes_per_mwh_saved": 4,
    "tonnes_per_passenger_km": 8,
}


@RULES.rule(
    RESULTS,
    inputs=[TERMS, ANSWERS, ASSESSMENTS, AVOIDED, IMPACTS, BONDS_OF.link(ISSUER_SCORES)],
    policy={f"green.{path}": TERMS for path in ("prefer", "governance", "overall")},
)
def result(view: View, isin: str) -> Content | None:
    """Build the content of a bond's signal from its terms and its four parts."""
    terms = view.get(TERMS, isin)
    if terms is None:
        return None
    content: Content = dict.fromkeys(_FIELDS)
    if terms.removed:
        return content | {"status": "removed", "flags": []}
    assessment = view.get(ASSESSMENTS, isin)
    vendor = assessment.value if assessment else {}
    scores = {
        "issuer": parts.issuer_part(view, terms.issuer, vendor),
        "impact": parts.impact_part(view, isin, vendor),
        "governance": parts.governance_part(view, isin, vendor),
    }
    avoided = parts.avoided_part(view, isin, vendor)
    content |= {name: getattr(terms, name) for name in ("name", "issuer", "issuer_name", "label")}
    content |= {"status": "unscored", "flags": _flags(terms, scores, avoided)}
    disclosed = terms.disclosed_annual_tonnes
    if disclosed is None and not any(part.origin for part in (*scores.values(), avoided)):
        return content
    overall = _overall(view, scores)
    headlines = {f"{name}_score": part for name, part in (scores | {"green": overall}).items()}
    origins = {
        name: None if part.figure is None else part.origin
        for name, part in (headlines | {"avoided": avoided}).items()
    }
    categories = scores["governance"].detail
    reported = {"annual_tonnes": disclosed, "coverage": terms.disclosed_coverage}
    return (
        content
        | {name: _rounded(name, part.figure) for name, part in headlines.items()}
        | {
            "status": "scored",
            "size_usd_million": _rounded("size_usd_million", _millions(terms)),
            "impact_coverage": _rounded("coverage", scores["impact"].detail.get("coverage")),
            "governance": _block(
                shape.GreenGovernanceScores,
                {**categories, "trucost_overall": vendor.get("governance_score")},
            ),
            "avoided": _block(shape.AvoidedEmissions, _per_million(avoided.detail, terms)),
            "disclosed": None
            if disclosed is None
            else _block(shape.DisclosedEmissions, _per_million(reported, terms)),
            "emissions": _block(shape.ProjectEmissions, avoided.detail.get("emissions", {})),
            "output": _block(shape.ProjectOutput, avoided.detail.get("output", {})),
            "regions": terms.regions,
            "categories": terms.categories,
            "origin": _block(shape.GreenOrigins, origins),
        }
    )


@RULES.output("green-bond", inputs=[RESULTS])
def green_bond_signal(view: View, isin: str) -> Content | None:
    """Give a copy of a bond's result, to be published."""
    content = view.get(RESULTS, isin)
    return content and dict(content)


@RULES.rule(GREEN_ISSUED)
def green_issues(view: View, issuer: str) -> dict[str, GreenIssue] | None:
    """Collect an issuer's scored green bonds, for its credit signal."""
    bonds = sorted(BONDS_OF.of(view, issuer))
    terms, issues = view.rows(TERMS, bonds), {}
    for isin, content in view.rows(RESULTS, bonds).items():
        if content["status"] == "scored":
            figures = {name: content[name] for name in _SCORES} | (content["avoided"] or {})
            scores = {name: figures.get(name) for name in shape.GreenScores.model_fields}
            issues[isin] = GreenIssue(terms[isin].maturity, scores)
    return issues or None


@RULES.rule(FINANCED, inputs=[RESULTS])
def financed(view: View, isin: str) -> Financed | None:
    """Extract the figures that a portfolio reads from a bond's result."""
    content = view.get(RESULTS, isin)
    if content is None or content["status"] == "removed":
        return None
    avoided = content["avoided"] or {}
    return Financed(
        avoided.get("annual_tonnes_per_usd_million"),
        avoided.get("lifetime_tonnes_per_usd_million"),
        content["issuer"],
        content["label"] not in ("not_green", "social"),
    )


def _overall(view: View, scores: dict[str, Part]) -> Part:
    policy = view.policy.green.overall
    weights = {name: weight for name in scores if (weight := getattr(policy, name))}
    known = {name: part.figure for name, part in scores.items() if part.figure is not None}
    # A mean of fewer scores could not be compared with other bonds' green scores.
    return Part("computed", green_score(known, weights)) if known.keys() >= set(weights) else Part()


def _flags(terms: Terms, scores: dict[str, Part], avoided: Part) -> list[str]:
    flags = {*terms.flags, *(flag for part in (*scores.values(), avoided) for flag in part.flags)}
    flags |= {f"no_{name}_score" for name, part in scores.items() if part.figure is None}
    for name, part in (("impact", scores["impact"]), ("avoided", avoided)):
        if part.figure is not None:
            coverage = part.detail.get("coverage")
            if coverage is None:
                flags.add(f"{name}_coverage_unknown")
            elif half_up(coverage, _DECIMALS["coverage"]) < 1:
                flags.add(f"{name}_coverage_partial")
    if terms.size_usd is None:
        flags.add("no_usd_size")
    return sorted(flags)


def _millions(terms: Terms) -> float | None:
    return terms.size_usd and terms.size_usd / 1e6


def _per_million(figures: Figures, terms: Terms) -> Figures:
    """Add tonnes for each USD million of the whole bond, where they are not given."""
    millions = _millions(terms)
    return {
        f"{name}_per_usd_million": figures[name] / millions
        for name in ("annual_tonnes", "lifetime_tonnes")
        if millions and name in figures
    } | dict(figures)


def _block(model: type[Lenient], figures: Figures) -> Content | None:
    block = {name: _rounded(name, figures.get(name)) for name in model.model_fields}
    return block if any(value is not None for value in block.values()) else None


def _rounded(name: str, value: Any) -> Any:
    return half_up(value, _DECIMALS.get(name, 1)) if isinstance(value, float) else value


@RULES.trigger(RESULTS)
def _result_changed(tx: Transaction, _: str, old: Content | None, new: Content | None) -> None:
    tx.invalidate(green_issues, [each["issuer"] for each in (old, new) if each and each["issuer"]])


@RULES.trigger(TERMS)
def _terms_changed(tx: Transaction, _: str, old: Terms | None, new: Terms | None) -> None:
    if old and new and new.issuer and old.maturity != new.maturity:
        tx.invalidate(green_issues, [new.issuer])
