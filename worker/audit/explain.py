"""Explains a subject's signals by running the scoring rules again and recording their steps."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from difflib import get_close_matches
from typing import Any

from msgspec import json

from messages.errors import EsgError, shorten
from messages.signals import SIGNAL_TYPES, TYPE_PREFIX
from worker.audit import past
from worker.audit.derivation import Explanation
from worker.audit.past_state import state_about
from worker.audit.retractions import rows_about, taken_back
from worker.audit.snapshot import Snapshot, consistently
from worker.audit.tracing import Read, TracedCall
from worker.audit.tree import MOST_LISTED, Tree
from worker.audit.values import content_of
from worker.audit.wording import WORDS, meaning
from worker.engine.publishing import latest
from worker.engine.state import Source, State
from worker.formulas.moments import to_datetime
from worker.methodologies.explaining.nodes import TreeNode
from worker.methodologies.graph import GRAPH
from worker.store.store import Store

# A subject's latest signal on each stream.
_Signals = Mapping[str, dict[str, Any]]


class UnknownSubject(EsgError):
    """The subject that was asked for is not on record."""


def explain(
    store: Store,
    subject: str,
    streams: Sequence[str] = (),
    *,
    as_of: datetime | None = None,
    full: bool = False,
) -> list[Explanation]:
    """Explain each of the subject's signals. `full` lists every peer and step."""

    def derive(state: State, published: _Signals) -> list[Explanation]:
        tree = Tree(state, subject, full=full)
        found = _explain(tree, subject, streams, published)
        if found:
            rows = own_rows | tree.read
            found[0].tree.children += taken_back(state, rows, None if full else MOST_LISTED)
        return found

    def live(snapshot: Snapshot) -> list[Explanation]:
        names = [latest(output.name).name for output in GRAPH.outputs]
        bodies = [snapshot.fetch(name, [subject])[0] for name in names]
        return derive(State(snapshot), _by_stream(bodies))

    store.require_current()
    own_rows = rows_about(store, subject)
    if as_of is None:
        found = consistently(store, live)
    else:
        # Limit a future time to now, so that commits made during this call are left out.
        moment = min(as_of, to_datetime(store.now() * 1000))
        published = _by_stream(past.as_of(store, subject, moment))
        found = derive(state_about(store, past.applied_by(store, moment), subject), published)
    if not found:
        raise UnknownSubject(nothing_on(store, subject, streams, as_of))
    return found


def _by_stream(bodies: Sequence[bytes | None]) -> _Signals:
    signals = (json.decode(body) for body in bodies if body)
    return {signal["type"].removeprefix(TYPE_PREFIX): signal for signal in signals}


def nothing_on(
    source: Source, subject: str, streams: Sequence[str] = (), as_of: datetime | None = None
) -> str:
    """Say that a subject has no signal, and which names are close to it."""
    known = {
        name.upper(): name
        for stream in SIGNAL_TYPES
        for name in source.fetch_all(latest(stream).name)
    }
    near = [known[name] for name in get_close_matches(subject.upper(), known)]
    text = f"no {' or '.join(streams)} signal" if streams else "no signal"
    text += f" for {shorten(subject)}" + (f" as of {as_of.isoformat()}" if as_of else "")
    return text + (f"; close to it: {', '.join(near)}" if near and subject not in near else "")


def _explain(
    tree: Tree, subject: str, streams: Sequence[str], published: _Signals
) -> list[Explanation]:
    computes = {output.name: output.compute for output in GRAPH.outputs}
    names = [name for name in SIGNAL_TYPES if name in computes and name in (streams or computes)]
    calls = {name: tree.trace(computes[name], subject) for name in names}
    known = [name for name, call in calls.items() if call.result and _found_a_row(call, subject)]
    # A company that was never scored has no signal, and the first tree says why.
    chosen = [name for name in names if name in published or name in known[:1]]
    return [_one(tree, subject, name, calls[name], published.get(name)) for name in chosen]


def _one(
    tree: Tree, subject: str, stream: str, call: TracedCall, signal: dict[str, Any] | None
) -> Explanation:
    content = json.decode(json.encode(call.result or {"status": "removed", "flags": []}))
    before = tree.disagreements
    figures = {name: value for name, value in content.items() if name != "flags"}
    root = tree.grow(TreeNode("signal", f"{stream} signal", stream, subject, figures), call)
    agrees = tree.disagreements == before
    if signal:
        said = content_of(signal)
        agrees &= said == content if call.result else said.get("status") == "removed"
    thresholds = WORDS.thresholds.get(stream)
    near = thresholds(content, tree.in_force.policy) if thresholds else []
    flags = {flag: meaning(flag) for flag in content["flags"]}
    return Explanation(subject, stream, content, signal, agrees, flags, near, root)


def _found_a_row(call: TracedCall, subject: str) -> bool:
    return any(isinstance(r, Read) and r.rows.get(subject) is not None for r in call.inner)
