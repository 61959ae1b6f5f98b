"""Turns results into signals: versions, causes, ids, and silence when nothing changed.

Signals are put together from encoded parts. That is most of what a batch does, and it lets
`previous` reuse the bytes of the signal before.
"""

from collections.abc import Sequence
from functools import cache
from hashlib import sha256

from msgspec import Struct, json

from messages.events import Event
from messages.fields import SignalData
from messages.signals import SIGNAL_TYPES, TYPE_PREFIX
from worker.engine.causes import CauseLists, Causes
from worker.engine.graph import Content, Output
from worker.engine.propagation import Propagation, Result
from worker.engine.tables import Table

LATEST_PREFIX = "latest:"

_BOOKKEEPING = tuple(SignalData.model_fields)
_DATA = b'%b,"flags":%b,"version":%d,%b,"policy":"%b","previous":%b}'
_ENVELOPE = b'{"specversion":"1.0","id":"%b",%b%b,"time":"%b","data":%b}'


class Published(Struct, frozen=True, gc=False):
    """What a subject's newest signal said, as JSON."""

    version: int
    figures: bytes
    flags: bytes


class Emitted(Struct, frozen=True, gc=False):
    """A signal that is ready to be committed."""

    stream: str
    subject: str
    body: bytes
    content: Content
    # The figures that it replaces, as JSON.
    previous: bytes | None
    # The cause that a log line about this signal names.
    cause: Event | None


class _Stored(Struct):
    data: Content


_decode_stored = json.Decoder(_Stored).decode
_encode = json.Encoder().encode


def read_published(body: bytes) -> Published:
    """Separate a stored signal's content from its bookkeeping."""
    data = _decode_stored(body).data
    version, flags = data["version"], data["flags"]
    for name in _BOOKKEEPING:
        data.pop(name, None)
    return Published(version, _encode(data), _encode(flags))


@cache
def latest(stream: str) -> Table[Published]:
    """The newest signal for each subject. The store writes it along with the signal."""
    return Table(LATEST_PREFIX + stream, read_published)


@cache
def _heading(universe: str, stream: str) -> bytes:
    source, kind = _encode(f"esg-signals/{universe}"), _encode(TYPE_PREFIX + stream)
    return b'"source":%b,"type":%b,"subject":' % (source, kind)


class Publisher:
    """Collects the signals of one batch."""

    def __init__(self, universe: str, tx: Propagation, events: Sequence[Event], time: str) -> None:
        self.signals: list[Emitted] = []
        self._universe = universe
        self._tx = tx
        self._time = time.encode()
        self._events = events
        self._causes = CauseLists(events)

    def offer(self, output: Output, subject: str, content: Content | None, causes: Causes) -> None:
        """Emit a result unless the subject's newest signal already says the same."""
        last = self._tx.get(latest(output.name), subject)
        if last is None:
            if content is None or not output.is_first(content):
                return
        elif content is None:
            content = _withdrawn(output.name, last)
        assert content is not None
        new = _publishable(content, last)
        if last is None or last.figures != new.figures or last.flags != new.flags:
            result = Result(output.name, subject, content, causes)
            self._emit(result, self._tx.in_force.digest, new, last.figures if last else None)

    def announce(self) -> None:
        """Emit the news that the transaction has collected. It replaces no other signal."""
        for result, policy in self._tx.announcements:
            last = self._tx.get(latest(result.stream), result.subject)
            self._emit(result, policy, _publishable(result.content, last), None)
        self._tx.announcements.clear()

    def _emit(self, result: Result, policy: str, new: Published, previous: bytes | None) -> None:
        stream, subject, causes = result.stream, result.subject, result.causes
        listed = self._causes.fields(causes, subject)
        data = _DATA % (
            new.figures[:-1], new.flags, new.version, listed, policy.encode(), previous or b"null"
        )  # fmt: skip
        heading, name = _heading(self._universe, stream), _encode(subject)
        # From the content, so that no replay can give one id to two different signals.
        signal_id = sha256(heading + name + data).hexdigest()[:32].encode()
        body = _ENVELOPE % (signal_id, heading, name, self._time, data)
        self._tx.set(latest(stream), subject, new)
        cause = self._events[causes.bit_length() - 1] if causes else None
        self.signals.append(Emitted(stream, subject, body, result.content, previous, cause))


def _withdrawn(stream: str, last: Published) -> Content:
    """The last signal's fields without their figures. Fields that may be left out are."""
    fields = SIGNAL_TYPES[stream].model_fields
    cleared: Content = {
        name: [] if isinstance(value, list) else None
        for name, value in json.decode(last.figures).items()
        if name in fields and fields[name].is_required()
    }
    return cleared | {"status": "removed", "flags": []}


def _publishable(content: Content, last: Published | None) -> Published:
    flags = content.pop("flags")
    figures = _encode(content)
    content["flags"] = flags
    return Published(last.version + 1 if last else 1, figures, _encode(flags))
