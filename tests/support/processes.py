"""Real servers, workers and commands, on loopback and in the test's own folders."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
from redis import RedisError

from tests.support.universe import eventually
from worker.runtime.embedded import server_binary
from worker.store.address import Address

ROOT = Path(__file__).parents[2]
ESG = Path(sys.executable).with_name("esg")
LAST_RELEASE = "9d428ab"
SHARED_DATA = ROOT.parent / "shared" / "data"


def environment(**settings):
    """This process's environment, without settings that could point at someone's real server."""
    # A tick of today's date would change what tests expect, so a test has to ask for it.
    settings.setdefault("schedule", False)
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("ESG_", "CELERY_"))}
    return clean | {f"ESG_{name.upper()}": str(value) for name, value in settings.items()}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def server_command():
    """The embedded server's binary, or the one that TEST_SERVER names."""
    return os.environ.get("TEST_SERVER") or str(server_binary())


class Server:
    """A server on a free loopback port."""

    def __init__(self, folder, *flags, password=None, fsync="always"):
        self.port = free_port()
        self.url = f"redis://{f':{password}@' if password else ''}127.0.0.1:{self.port}/0"
        self.client = Address(self.url).connect()
        Path(folder).mkdir(exist_ok=True)
        self._command = [
            server_command(),
            *("--bind", "127.0.0.1", "--port", str(self.port), "--dir", str(folder)),
            *("--appendonly", "yes", "--appendfsync", fsync, "--save", "", "--logfile", "log"),
            *(("--requirepass", password) if password else ()),
            *flags,
        ]
        self.start()

    def start(self):
        self.process = subprocess.Popen(self._command)
        eventually(self._answers)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _answers(self):
        assert self.process.poll() is None, "the server exited"
        with suppress(RedisError):
            return self.client.ping()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


class Service:
    """A long-running command in a process group of its own, with its output in a file."""

    def __init__(self, command, log, env, cwd=ROOT):
        self.log = Path(log)
        with self.log.open("ab") as output:
            self.process = subprocess.Popen(
                command, env=env, cwd=cwd, stdout=output, stderr=output, start_new_session=True
            )

    def lines(self, name=None):
        """The log so far. Every line must be JSON."""
        lines = map(json.loads, self.log.read_text().split("\n")[:-1])
        return [line for line in lines if name in (None, line["event"])]

    def ready(self):
        def watching():
            assert self.process.poll() is None, self.log.read_text()
            return " ready." in self.log.read_text()

        eventually(watching, 60)
        return self

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def signal_all(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)

    def kill(self):
        if self.process.poll() is None:
            # Frozen first, or a parent could see its child die and react.
            self.signal_all(signal.SIGSTOP)
            for child in self.descendants():
                with suppress(psutil.NoSuchProcess):
                    child.kill()
            self.signal_all(signal.SIGKILL)
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


def unpack_release(folder):
    """Put the last release's code in a folder. None if git or that commit is not available."""
    command = ["git", "archive", LAST_RELEASE, "messages", "tasks", "worker"]
    try:
        packed = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    subprocess.run(["tar", "-x"], input=packed, cwd=folder, check=True)
    return Path(folder)


def worker(url, log, universes="default", concurrency=2, app="tasks", code=ROOT, **settings):
    """`celery -A tasks worker`, as the manual gives it. `code` may be another release's."""
    command = [sys.executable, "-m", "celery", "-A", app, "worker", f"--concurrency={concurrency}"]
    command += [f"--hostname={Path(log).stem}@test", "--without-mingle", "--loglevel=INFO"]
    return Service(command, log, environment(redis_url=url, universes=universes, **settings), code)


class Cli:
    """Runs `esg` with fixed settings."""

    def __init__(self, cwd, **settings):
        self.cwd = cwd
        self.env = environment(**settings)

    def __call__(self, *arguments, status=0, stdin=None):
        done = subprocess.run(
            [ESG, *map(str, arguments)],
            cwd=self.cwd,
            env=self.env,
            input=stdin,
            capture_output=True,
            text=True,
            timeout=180,
        )
        assert done.returncode == status, done.stdout[-2000:] + done.stderr[-2000:]
        assert "Traceback" not in done.stderr
        return done

    def json(self, *arguments, **options):
        return list(map(json.loads, self(*arguments, "--json", **options).stdout.splitlines()))

    def start(self, *arguments, log="service.log"):
        return Service([ESG, *map(str, arguments)], self.cwd / log, self.env, self.cwd)
