"""Turns changed results into signals, each with its version, causes and id.

Signals are built from encoded parts, because building them is most of a batch's work. It also lets
`previous` reuse the bytes of the signal before.
"""

from binascii import hexlify
from collections.abc import Iterable, Sequence
from functools import cache
from hashlib import sha256

from msgspec import Raw, Struct, json

from messages.events import Event
from messages.fields import SignalData
from messages.signals import SIGNAL_TYPES, TYPE_PREFIX
from worker.engine.causes import CauseLists
from worker.engine.graph import Content, Output
from worker.engine.propagation import Computed, Propagation
from worker.engine.tables import Table

LATEST_PREFIX = "latest:"

_BOOKKEEPING = tuple(SignalData.model_fields)
_HEADING = b'"source":%b,"type":%b,"subject":'
_DATA = b'%b,"flags":%b,"version":%d,%b,"policy":"%b","previous":%b}'
_ENVELOPE = b'{"specversion":"1.0","id":"%b",%b,"time":"%b","data":%b}'


class Published(Struct, frozen=True, gc=False):
    """The version of a subject's newest signal, with its figures and flags as JSON."""

    version: int
    figures: bytes
    flags: bytes


class Emitted(Struct, frozen=True, gc=False):
    """A signal that is ready to be committed."""

    stream: str
    subject: str
    body: bytes


class _Stored(Struct):
    """A stored signal, whose fields stay encoded."""

    data: dict[str, Raw]


_decode_stored = json.Decoder(_Stored).decode
_encode = json.Encoder().encode


def read_published(body: bytes) -> Published:
    """Separate a stored signal's content from its bookkeeping."""
    data = _decode_stored(body).data
    version, flags = json.decode(data["version"]), bytes(data["flags"])
    for name in _BOOKKEEPING:
        data.pop(name, None)
    return Published(version, _encode(data), flags)


@cache
def latest(stream: str) -> Table[Published]:
    """The table of each subject's newest signal. The store writes a row with each signal."""
    return Table(LATEST_PREFIX + stream, read_published)


class Publisher:
    """Collects the signals of one batch."""

    def __init__(self, universe: str, tx: Propagation, events: Sequence[Event], time: str) -> None:
        self.signals: list[Emitted] = []
        self._source = _encode(f"esg-signals/{universe}")
        self._tx = tx
        self._time = time.encode()
        self._causes = CauseLists(events)

    def offer(self, output: Output, results: Iterable[Computed]) -> None:
        """Emit each result that differs from its subject's newest signal."""
        self._publish(output.name, results, self._tx.in_force.digest, output)

    def announce(self) -> None:
        """Emit the news signals that the transaction has collected. They replace no signal."""
        for stream, policy, results in self._tx.announcements:
            self._publish(stream, results, policy, None)
        self._tx.announcements.clear()

    def _publish(
        self, stream: str, results: Iterable[Computed], policy: str, output: Output | None
    ) -> None:
        published, digest, tx = latest(stream), policy.encode(), self._tx
        get, store = tx.get, tx.set if published.name in tx.read_tables else tx.set_untracked
        heading = _HEADING % (self._source, _encode(TYPE_PREFIX + stream))
        for subject, content, causes in results:
            last = get(published, subject)
            if last is None:
                if content is None or (output and not output.is_first(content)):
                    continue
            elif content is None:
                content = _withdrawn(stream, last)
            assert content is not None
            raised = content.pop("flags")
            figures, flags, version, previous = _encode(content), _encode(raised), 1, b"null"
            content["flags"] = raised
            if last is not None:
                version = last.version + 1
                if output:
                    previous = last.figures
                    if previous == figures and last.flags == flags:
                        continue
            listed = self._causes.fields(causes, subject)
            data = _DATA % (figures[:-1], flags, version, listed, digest, previous)
            named = heading + _encode(subject)
            # The id is a hash of the content, so a replay cannot give two signals one id.
            signal_id = hexlify(sha256(named + data).digest()[:16])
            store(published, subject, Published(version, figures, flags))
            body = _ENVELOPE % (signal_id, named, self._time, data)
            self.signals.append(Emitted(stream, subject, body))


def _withdrawn(stream: str, last: Published) -> Content:
    """The content that withdraws a signal: its required fields, emptied, with status `removed`."""
    fields = SIGNAL_TYPES[stream].model_fields
    cleared: Content = {
        name: [] if isinstance(value, list) else None
        for name, value in json.decode(last.figures).items()
        if name in fields and fields[name].is_required()
    }
    return cleared | {"status": "removed", "flags": []}
