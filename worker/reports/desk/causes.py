"""Says in plain words which events moved a company's results."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from typing import Any

from msgspec import Struct, convert, json
from msgspec.structs import replace

from messages.events import EVENT_TYPES
from messages.parameters import flatten
from messages.policy import Policy
from messages.portfolio import PortfolioHoldings
from worker.audit.history import history
from worker.engine.history import Statement, statements_by
from worker.engine.intake import EventId
from worker.formulas.moments import to_text
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.methodologies.issuers.rules.families import ancestors
from worker.reports.desk.period import Notice, SentSignal, Valuation, events_of
from worker.reports.desk.reading import Reader
from worker.reports.text.words import in_words, some
from worker.store.store import Store

_MOST_IN_WORDS = 3
_MOST_PARAMETERS = 3
_RETRACTED = "esg.event.retracted"


class WordedCause(Struct, frozen=True):
    """An event behind a change. A rebuild has no `type`, `subject` or `time`."""

    words: str
    source: str
    id: str
    type: str | None = None
    subject: str | None = None
    # When its fact became true.
    time: str | None = None


def sentence(causes: Iterable[WordedCause]) -> str:
    """Join the first few causes, and count the others."""
    words = list(dict.fromkeys(cause.words for cause in causes))
    return some(words, _MOST_IN_WORDS, "; ") or "a rebuild"


class CauseFinder:
    """Finds the events behind signals by their ids, without reading the log."""

    def __init__(self, view: Reader, notices: Iterable[SentSignal[Notice]] = ()) -> None:
        self._view = view
        self._said: dict[EventId, Statement | None] = {}
        self._named: dict[EventId, WordedCause] = {}
        # The notices that a market minimum moved, by the time of their batch.
        self._minimums: dict[str, list[SentSignal[Notice]]] = defaultdict(list)
        for notice in notices:
            if notice.data.kind == "minimum_moved":
                self._minimums[notice.time].append(notice)

    @classmethod
    def with_minimums(cls, store: Store, peer_groups: Iterable[str]) -> "CauseFinder":
        """Make a finder that knows every past move of these peer groups' market minimums."""
        notices = (one.signal for group in peer_groups for one in history(store, group, ["notice"]))
        return cls(Reader(store), (convert(notice, SentSignal[Notice]) for notice in notices))

    def fetch(self, events: Iterable[EventId]) -> None:
        """Read many events at once, before they are asked for one by one."""
        if wanted := {event for event in events if event not in self._said}:
            self._said |= dict.fromkeys(wanted) | statements_by(self._view, wanted)

    def about(self, subject: str, events: Sequence[EventId]) -> list[WordedCause]:
        """Describe the events behind a signal: the subject's own events first, then the newest.

        A portfolio's signal also names the holdings that other portfolios sent in its batch, if
        they hold one of its securities. Those events did not change it, so they are left out.
        """
        self.fetch(events)
        causes = [self.named(e) for e in reversed(events) if self._holder(e) in (None, subject)]
        return sorted(causes, key=lambda cause: cause.subject != subject)

    def _holder(self, event: EventId) -> str | None:
        """The portfolio whose holdings an event states, or takes back."""
        said = self._about(event)
        return said.subject if said and said.type == PortfolioHoldings.event_type else None

    def _about(self, event: EventId) -> Statement | None:
        """Return an event's statement. For a retraction, return the retracted event's."""
        said = self._said[event]
        return self._target(json.decode(said.data)) if said and said.type == _RETRACTED else said

    def of(self, company: str, signals: Sequence[SentSignal[Valuation]]) -> list[WordedCause]:
        """The causes of a company's signals, in the order of those signals."""
        return list(dict.fromkeys(c for signal in signals for c in self._behind(company, signal)))

    def of_group(
        self, group: str, members: Collection[str], signals: Sequence[SentSignal[dict[str, Any]]]
    ) -> list[WordedCause]:
        """List the causes of a portfolio's or sector's signals: its own first, then members'."""
        self._view.prefetch(PROFILES, members)
        own = {group, *members, *(one for member in members for one in self._ancestors(member))}
        markets = self._view.peer_groups(members)
        self.fetch(events_of(signals))
        found = []
        for signal in reversed(signals):
            causes = self.about(group, events := events_of([signal]))
            if signal.data.get("holdings"):
                causes = [self._mark_unheld(cause, own) for cause in causes]
            for notice in self._minimums.get(signal.time, ()):
                if notice.subject in markets and {*events} & {*notice.data.causes}:
                    causes = self._without_peers(causes, own, notice)
            found += causes
        return sorted(found, key=lambda one: (one.subject != group, one.subject not in own))

    def _mark_unheld(self, cause: WordedCause, held: Container[str]) -> WordedCause:
        """Add a remark to a cause that is about a company that the portfolio does not hold."""
        said = self._about(EventId(cause.source, cause.id))
        if said and said.subject not in held and self._view.get(PROFILES, said.subject):
            return replace(cause, words=f"{cause.words}, which it does not hold")
        return cause

    def named(self, event: EventId) -> WordedCause:
        if event not in self._named:
            self.fetch([event])
            if said := self._said[event]:
                about = said.type, said.subject or None, to_text(said.stamp.time)
                words = self._words(said) + " (later retracted)" * said.retracted
                cause = WordedCause(words, event.source, event.id, *about)
            else:
                cause = WordedCause(f"event {event.id} from {event.source}", event.source, event.id)
            self._named[event] = cause
        return self._named[event]

    def _behind(self, company: str, signal: SentSignal[Valuation]) -> list[WordedCause]:
        data, own = signal.data, {company, *self._ancestors(company)}
        causes = [self._related(company, one, signal) for one in self.about(company, data.causes)]
        if notice := self._minimum_behind(company, signal):
            return self._without_peers(causes, own, notice)
        if data.previous is None:
            # A first signal also names the peers' events in its batch, which did not cause it.
            return [one for one in causes if one.subject in own or not one.subject] or causes
        return causes

    def _without_peers(
        self, causes: list[WordedCause], own: Container[str | None], notice: SentSignal[Notice]
    ) -> list[WordedCause]:
        """Drop the peers' events from the causes, except the events that moved the minimum."""
        peers = set(notice.data.causes)
        return [c for c in causes if c.subject in own or EventId(c.source, c.id) not in peers] + [
            replace(cause, words=f"{cause.words}, which {_minimum_words(notice)}")
            for cause in self._setters(notice)
            if cause.subject not in own
        ]

    def _ancestors(self, company: str) -> Iterator[str]:
        return ancestors(self._view, company, self._view.get(PROFILES, company))

    def _minimum_behind(
        self, company: str, signal: SentSignal[Valuation]
    ) -> SentSignal[Notice] | None:
        """The notice that the company's own market minimum moved in the same batch."""
        data, notices = signal.data, self._minimums.get(signal.time)
        if not (notices and data.previous and data.previous.status == data.status == "scored"):
            return None
        rated = self._view.rated(company)
        for notice in notices:
            ours = not rated or rated.peer_group == notice.subject
            if ours and (data.causes_omitted or {*data.causes} & {*notice.data.causes}):
                return notice
        return None

    def _setters(self, notice: SentSignal[Notice]) -> list[WordedCause]:
        """List the events that moved a minimum. If it fell, prefer the new lowest companies'."""
        before, after = notice.data.before or {}, notice.data.after
        causes = [self.named(event) for event in reversed(notice.data.causes)]
        moved = [pillar for pillar in "es" if after[pillar] != before[pillar]]
        if any(after[pillar] > before[pillar] for pillar in moved):
            return causes
        holders = {name for pillar in moved for name in after[f"{pillar}_set_by"]}
        return [cause for cause in causes if cause.subject in {*holders, None}] or causes

    def _related(
        self, company: str, cause: WordedCause, signal: SentSignal[Valuation]
    ) -> WordedCause:
        """Add to a cause's words how an event about another company affected this company."""
        if cause.subject in (company, None):
            return cause
        if cause.subject in self._ancestors(company):
            return replace(cause, words=f"{cause.words}, its parent")
        if cause.type == "esg.vendor.score" and "equated" in signal.data.flags:
            return replace(cause, words=f"{cause.words}, which changed how vendors are equated")
        return cause

    def _words(self, said: Statement) -> str:
        data, model = json.decode(said.data), EVENT_TYPES[said.type]
        if said.type == _RETRACTED:
            # Retractions can name each other, so only one step is followed.
            if target := self._target(data):
                taken = "a retraction" if target.type == _RETRACTED else self._words(target)
            else:
                taken = f"event {data['id']} from {data['source']}"
            reason = f' ("{data["reason"]}")' if data.get("reason") else ""
            return f"the retraction of {taken}{reason}"
        if said.type == "esg.fact.cleared":
            cleared = in_words(data["type"].removeprefix("esg.").replace(".", "_"))
            return f"the clearing of the {cleared} of {said.subject}"
        detail = _detail(said.type, data)
        return model.in_words(said.subject) + (f" ({detail})" if detail else "")

    def _target(self, retraction: dict[str, Any]) -> Statement | None:
        self.fetch([target := EventId(retraction["source"], retraction["id"])])
        return self._said[target]


def _minimum_words(notice: SentSignal[Notice]) -> str:
    before, after = notice.data.before or {}, notice.data.after
    moves = (
        f"{pillar.upper()} from {before[pillar]:.4g} to {after[pillar]:.4g}"
        for pillar in "es"
        if before[pillar] != after[pillar]
    )
    return f"moved the market's lowest {' and '.join(moves)}"


def _detail(event_type: str, data: dict[str, Any]) -> str | None:
    """Summarise an event's main data in a few words, such as a vendor's new scores."""
    match event_type.removeprefix("esg."):
        case "vendor.score":
            pillars = (f"{p.upper()} {data[p]:g}" for p in "esg" if data.get(p) is not None)
            return f"{in_words(data['vendor'])} {', '.join(pillars)}".strip()
        case "cg.rating" | "governance.analysis":
            stars = data.get("stars")
            return f"score {data['score']:g}" if stars is None else f"{stars:g} of 5 stars"
        case "controversy.alert":
            return str(data.get("headline") or f"case {data['case_id']}")
        case "screening.changed":
            decided = f"{in_words(data['rule'])} {'applies' if data['active'] else 'is lifted'}"
            return decided + (f": {data['reason']}" if data.get("reason") else "")
        case "score.overridden":
            return f"by {data['by']}: {data['reason']}"
        case "company.merged":
            return f"into {data['into']}"
        case "policy.changed":
            stated = [f"{path} = {value}" for path, value in flatten(data, Policy).items()]
            return f"{len(stated)} values" if stated[_MOST_PARAMETERS:] else ", ".join(stated)
        case "clock.ticked":
            return "an override ended, or a case aged"
    return None
