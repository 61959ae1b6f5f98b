"""Keeps uploaded files until their sender confirms them. Each user has a limit, and they expire."""

import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import IO, NamedTuple

from fastapi import HTTPException

from worker.feeds.limits import MB
from worker.feeds.options import Options

_MOST_FOR_A_USER = 10


class FileDraft(NamedTuple):
    """A file that waits for its user's confirmation before it is sent."""

    id: str
    user: str
    universe: str
    # The name of the delivery. It is never used in a path.
    name: str
    options: Options
    # For a case or an override: the company, and a description in words.
    company: str | None = None
    about: str | None = None


class Kept(NamedTuple):
    """A draft with its file."""

    draft: FileDraft
    expires: datetime
    file: IO[bytes]
    timer: threading.Timer


class Drafts:
    """Keeps this server's drafts in unnamed temporary files, which vanish when the process ends."""

    def __init__(self, most_mb: float, minutes: float) -> None:
        self.most_bytes, self.minutes = round(most_mb * MB), minutes
        self._kept: dict[str, Kept] = {}
        self._lock = threading.Lock()

    def add(self, draft: FileDraft, content: IO[bytes]) -> None:
        """Keep a draft. If it is already kept, as after a double click, nothing changes."""
        with self._lock:
            if draft.id in self._kept:
                return
            if sum(one.draft.user == draft.user for one in self._kept.values()) >= _MOST_FOR_A_USER:
                raise HTTPException(
                    429, f"you have {_MOST_FOR_A_USER} drafts: confirm or discard one in Deliveries"
                )
            with ExitStack() as unless_kept, _explained():
                file = unless_kept.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(content, file)
                file.flush()
                unless_kept.pop_all()
            timer = threading.Timer(self.minutes * 60, self.discard, [draft.id])
            timer.daemon = True
            expires = datetime.now(UTC) + timedelta(minutes=self.minutes)
            self._kept[draft.id] = Kept(draft, expires, file, timer)
            timer.start()

    def of(self, user: str, universe: str) -> list[Kept]:
        kept = list(self._kept.values())
        return [one for one in kept if (one.draft.user, one.draft.universe) == (user, universe)]

    def get(self, draft_id: str, user: str, universe: str) -> Kept:
        for one in self.of(user, universe):
            if one.draft.id == draft_id:
                return one
        raise HTTPException(404, "you have no such draft: it has expired, or was discarded")

    @contextmanager
    def opened(self, draft_id: str, user: str, universe: str) -> Iterator[tuple[Kept, Path]]:
        """A draft with a copy of its file, which can be read even if the draft expires."""
        with tempfile.NamedTemporaryFile(prefix="esg-") as copy:
            with self._lock, _explained():
                kept = self.get(draft_id, user, universe)
                kept.file.seek(0)
                shutil.copyfileobj(kept.file, copy)
                copy.flush()
            yield kept, Path(copy.name)

    def discard(self, draft_id: str) -> None:
        with self._lock:
            if kept := self._kept.pop(draft_id, None):
                kept.timer.cancel()
                kept.file.close()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise HTTPException(507, f"cannot keep the file: {error.strerror}") from None
