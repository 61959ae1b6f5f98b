"""Starts and stops child processes, and makes sure that they end when their parent ends."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from messages.errors import attempting

_PR_SET_PDEATHSIG = 1
_GRACE_SECONDS = 15


class Children:
    """Starts child processes, and lists them in a file so that a later run can end leftovers."""

    def __init__(self, record: Path) -> None:
        self._record = record
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self._started: list[tuple[int, float]] = []

    def end_leftovers(self) -> None:
        """End the processes that a killed run left. The caller must hold the folder's lock."""
        try:
            listed = json.loads(self._record.read_text())
        except (FileNotFoundError, ValueError):
            return
        for pid, created in reversed(listed):
            with suppress(psutil.Error):
                process = psutil.Process(pid)
                # Another program may have been given the same id since.
                if abs(process.create_time() - created) < 1:
                    _end_leftover(process)
        self._record.unlink()

    def start(self, name: str, command: Sequence[str], on_orphaned: int, **options: Any) -> None:
        """Start a child that gets the signal `on_orphaned` if this process dies (on Linux)."""
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
        child = self._running[name] = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            # Ctrl-C then reaches this process alone, which stops the others in order.
            start_new_session=True,
            preexec_fn=(lambda: prctl(_PR_SET_PDEATHSIG, on_orphaned)) if prctl else None,
            **options,
        )
        self._started.append((child.pid, psutil.Process(child.pid).create_time()))
        with attempting(f"write {self._record}"):
            self._record.write_text(json.dumps(self._started))

    def pid(self, name: str) -> int:
        return self._running[name].pid

    def exited(self) -> dict[str, int]:
        """The exit status of each child that has stopped."""
        statuses = {name: child.poll() for name, child in self._running.items()}
        return {name: status for name, status in statuses.items() if status is not None}

    def stop(self, *names: str) -> None:
        """Ask the named children to stop, wait for a while, and kill any processes left."""
        stopping = [self._running.pop(name) for name in names if name in self._running]
        for child in stopping:
            child.terminate()
        for child in stopping:
            with suppress(subprocess.TimeoutExpired):
                child.wait(_GRACE_SECONDS)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)
            child.wait()
        if not self._running:
            self._record.unlink(missing_ok=True)


def _end_leftover(process: psutil.Process) -> None:
    process.terminate()
    process.resume()
    deadline = time.monotonic() + _GRACE_SECONDS
    with suppress(psutil.NoSuchProcess):
        while process.is_running() and time.monotonic() < deadline:
            if process.status() == psutil.STATUS_ZOMBIE:
                break
            time.sleep(0.02)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
