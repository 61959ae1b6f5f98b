"""Issuer scores. Every footprint is ranked, but only an issuer of green bonds is scored."""

from statistics import fmean

from msgspec import Struct

from worker.engine.facts import Fact
from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.indexes import Readers, index_by
from worker.engine.tables import table
from worker.methodologies.green_bonds.formulas.scores import blend, issuer_score, rank
from worker.methodologies.green_bonds.rules.bonds import TERMS, Terms
from worker.methodologies.green_bonds.rules.footprints import FOOTPRINTS, SORTED_IMPACTS, Footprint

RULES = RuleSet()


class IssuerScore(Struct, frozen=True, gc=False):
    """An issuer's score, whether it is a proxy, and whether it rests on few peers."""

    score: float
    proxy: bool
    few_peers: bool


class Proxy(Struct, frozen=True, gc=False):
    """The mean score of a group's covered issuers. The score is None if there are none."""

    score: float | None
    few_peers: bool


# By issuer, while it has a green bond: the number of its green bonds, and its footprint.
_BOND_COUNTS = table("green-bond-count", int)
_ISSUER_FOOTPRINTS = table("green-followed", Footprint)
# By proxy group. A row exists only while an issuer of green bonds needs the group's mean.
PROXIES = table("green-proxy", Proxy)
ISSUER_SCORES = table("green-issuer-score", IssuerScore)

BONDS_OF = Readers("green-bonds-of")
# By group: the issuers of green bonds that are ranked in it.
_ISSUERS_IN = index_by(
    RULES, "green-followed-in", _ISSUER_FOOTPRINTS, lambda one: dict(one.impacts)
)
# By proxy group: the issuers of green bonds that take its mean, and the issuers in that mean.
_UNCOVERED_IN = Readers("green-stood-in-for")
_COVERED_IN = Readers("green-covered-in")


@RULES.rule(_ISSUER_FOOTPRINTS, inputs=[FOOTPRINTS, _BOND_COUNTS])
def issuer_footprint(view: View, issuer: str) -> Footprint | None:
    """Copy an issuer's footprint for as long as it has a green bond."""
    fact = view.get(FOOTPRINTS, issuer)
    return fact.value if fact and view.get(_BOND_COUNTS, issuer) else None


@RULES.rule(PROXIES, policy={"green.issuer": PROXIES})
def proxy(view: View, group: str) -> Proxy | None:
    """Compute a group's mean score, if an issuer that is not covered needs it."""
    if not _UNCOVERED_IN.of(view, group):
        return None
    policy = view.policy.green.issuer
    members = view.rows(FOOTPRINTS, _COVERED_IN.of(view, group)).values()
    ranks = [_ranks(view, member.value) for member in members]
    score = fmean(blend(peer, overall, policy.peers) for peer, overall in ranks) if ranks else None
    return Proxy(score, len(ranks) < policy.min_peers)


@RULES.rule(
    ISSUER_SCORES,
    inputs=[_ISSUER_FOOTPRINTS, _UNCOVERED_IN.link(PROXIES)],
    policy={"green.issuer": _ISSUER_FOOTPRINTS},
    name="green-issuer",
)
def score(view: View, issuer: str) -> IssuerScore | None:
    """Score an issuer by its ranks, or by its group's proxy if it is not covered."""
    footprint, policy = view.get(_ISSUER_FOOTPRINTS, issuer), view.policy.green.issuer
    if footprint is None:
        return None
    if footprint.impacts:
        peer_rank, global_rank = _ranks(view, footprint)
        peers = len(view.get(SORTED_IMPACTS, footprint.impacts[0].group) or ())
        own = issuer_score(peer_rank, global_rank, policy.peers)
        return IssuerScore(own, False, peers < policy.min_peers)
    mean = view.get(PROXIES, footprint.proxy_group)
    if mean is None or mean.score is None:
        return None
    return IssuerScore(mean.score, True, mean.few_peers)


def _ranks(view: View, footprint: Footprint) -> list[float]:
    """An issuer's rank among its peers, and then its global rank."""
    return [
        rank(impact, view.get(SORTED_IMPACTS, group) or ()) for group, impact in footprint.impacts
    ]


def _proxy_group(footprint: Footprint | None, *, covered: bool) -> set[str]:
    return {footprint.proxy_group} if footprint and bool(footprint.impacts) == covered else set()


@RULES.trigger(TERMS)
def _terms_changed(tx: Transaction, isin: str, old: Terms | None, new: Terms | None) -> None:
    before, after = ({terms.issuer} if terms and terms.issuer else set() for terms in (old, new))
    BONDS_OF.move(tx, isin, before, after)
    for issuer in sorted(before ^ after):
        bonds = (tx.get(_BOND_COUNTS, issuer) or 0) + (1 if issuer in after else -1)
        tx.set(_BOND_COUNTS, issuer, bonds or None)


@RULES.trigger(FOOTPRINTS)
def _footprint_changed(
    tx: Transaction, issuer: str, old: Fact[Footprint] | None, new: Fact[Footprint] | None
) -> None:
    before, after = (
        _proxy_group(fact.value if fact else None, covered=True) for fact in (old, new)
    )
    _COVERED_IN.move(tx, issuer, before, after)
    tx.invalidate(proxy, [group for group in before | after if tx.get(PROXIES, group)])


@RULES.trigger(_ISSUER_FOOTPRINTS)
def _issuer_changed(
    tx: Transaction, issuer: str, old: Footprint | None, new: Footprint | None
) -> None:
    before, after = (_proxy_group(each, covered=False) for each in (old, new))
    _UNCOVERED_IN.move(tx, issuer, before, after)
    tx.invalidate(proxy, before ^ after)


@RULES.trigger(SORTED_IMPACTS)
def _impacts_changed(
    tx: Transaction, group: str, old: list[float] | None, new: list[float] | None
) -> None:
    tx.invalidate(proxy, tx.all(PROXIES))
    for issuer, footprint in tx.rows(_ISSUER_FOOTPRINTS, _ISSUERS_IN.of(tx, group)).items():
        impact = dict(footprint.impacts)[group]
        if not (old and new) or len(old) != len(new) or rank(impact, old) != rank(impact, new):
            tx.invalidate(score, [issuer])
