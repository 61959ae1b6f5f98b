"""Where the server is, and how to connect to it."""

import hashlib
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, parse_qsl, quote, unquote, urlencode, urlsplit

from hiredis import pack_command
from redis import Redis, RedisError
from redis.backoff import ExponentialWithJitterBackoff
from redis.connection import parse_url
from redis.exceptions import AuthenticationError, NoPermissionError
from redis.exceptions import ConnectionError as Unreachable
from redis.exceptions import TimeoutError as TimedOut
from redis.retry import Retry
from redis.sentinel import Sentinel

from messages.errors import EsgError
from worker.settings import Settings
from worker.store.sentinel import SCHEME as SENTINEL
from worker.store.sentinel import parse_sentinels

# The timeout in seconds. It is longer than any blocking read, and than the largest commit.
SOCKET_TIMEOUT = 30
_LONGEST_SOCKET_PATH = 100
_PASSWORD = re.compile(r"(://[^:/?#]*:)[^/?#]*(?=@)|([?&]\w*password=)[^&]*")
_TLS_FILES = ("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile")


def socket_path(data_dir: Path) -> Path:
    """The embedded server's socket: in its data folder, unless that path is too long for one."""
    path = data_dir.resolve() / "server.sock"
    if len(os.fsencode(path)) <= _LONGEST_SOCKET_PATH:
        return path
    # $TMPDIR is not used, because every shell of this user has to find the same socket.
    folder = Path(f"/tmp/esg-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise EsgError(f"{folder} is open to other users: remove it, or shorten ESG_DATA_DIR")
    return folder / f"{hashlib.sha256(os.fsencode(path)).hexdigest()[:24]}.sock"


def _with_checked_options(url: str) -> str:
    """Refuse URL options that would break a worker, and make the paths of TLS files absolute."""
    base, _, query = url.partition("?")
    options = dict(parse_qsl(query))
    if fixed := sorted(options.keys() & {"protocol", "decode_responses"}):
        raise EsgError(f"ESG_REDIS_URL: leave out the option {fixed[0]}, which esg-signals sets")
    if options.get("ssl_cert_reqs", "required") not in ("none", "optional", "required"):
        raise EsgError("ESG_REDIS_URL: expected ssl_cert_reqs to be none, optional or required")
    paths = {name: str(Path(options[name]).absolute()) for name in _TLS_FILES if name in options}
    return f"{base}?{urlencode(options | paths)}" if paths else url


class _Packer:
    """Packs a command in C. Packing in Python, as redis-py does, took a tenth of a batch's time."""

    def pack(self, name: str | bytes, *arguments: Any) -> list[bytes]:
        command: Any = (*name.split(), *arguments)
        return [pack_command(command)]


@dataclass(frozen=True)
class Address:
    """A server's URL. `str` gives it without the password."""

    url: str = field(repr=False)
    # Set if the server is the embedded one.
    data_dir: Path | None = None

    @classmethod
    def of(cls, settings: Settings) -> "Address":
        if settings.redis_url is None:
            return cls.embedded(settings.data_dir)
        url = settings.redis_url.get_secret_value().strip()
        try:
            (parse_sentinels if url.startswith(SENTINEL) else parse_url)(url)
            parts = urlsplit(url)
            # An "@" past the host means that the password was cut short by "/", "?" or "#".
            if parts.scheme != "unix" and "@" in parts.path + parts.query + parts.fragment:
                raise ValueError
        except ValueError:
            # The parser's own message can quote the password.
            raise EsgError(
                "ESG_REDIS_URL is not a valid URL: expected redis://[user:password@]host:port/db, "
                "rediss://..., unix:///path or sentinel://host:port,host:port/primary, with the "
                "password percent-encoded"
            ) from None
        return cls(_with_checked_options(url))

    @classmethod
    def embedded(cls, data_dir: Path) -> "Address":
        return cls(f"unix://{quote(str(socket_path(data_dir)))}", data_dir.resolve())

    def __str__(self) -> str:
        return _PASSWORD.sub(r"\1\2***", self.url)

    @property
    def secrets(self) -> list[str]:
        """The password, in each form that a message might quote."""
        parts = urlsplit(self.url)
        query = parse_qs(parts.query)
        given = [
            parts.password or "",
            *query.get("password", []),
            *query.get("sentinel_password", []),
            *query.get("ssl_password", []),
        ]
        return [form for text in given if text for form in {text, unquote(text)}]

    def connect(self) -> Redis:
        """Make a client that connects on first use. It retries, as our writes may be repeated."""
        options: dict[str, Any] = {
            "protocol": 2,
            "command_packer": _Packer(),
            "socket_timeout": SOCKET_TIMEOUT,
            "socket_connect_timeout": 5,
            "retry": Retry(ExponentialWithJitterBackoff(base=0.05, cap=0.5), 2),
        }
        if not self.url.startswith(SENTINEL):
            return Redis.from_url(self.url, **options)
        found = parse_sentinels(self.url)
        asking = {
            "protocol": 2,
            "socket_timeout": 2,
            "retry": options["retry"],
            "password": found.sentinel_password,
        }
        client: Redis = Sentinel(found.hosts, sentinel_kwargs=asking).master_for(
            found.primary,
            db=found.database,
            username=found.username,
            password=found.password,
            **options,
        )
        return client

    def require_answer(self) -> None:
        """Raise a RedisError unless the server answers."""
        with self.connect() as client:
            client.ping()

    def explain(self, error: Exception) -> str:
        """The message for an error. A server fault gets advice, and never shows the password."""
        if not isinstance(error, RedisError):
            return str(error)
        # Imported late, since it loads structlog, which most commands never need.
        from worker.logs import redact

        detail = redact(str(error), self.secrets)
        if isinstance(error, AuthenticationError):
            return f"the server at {self} refused the login in ESG_REDIS_URL: {detail}"
        if isinstance(error, NoPermissionError):
            return f"the login in ESG_REDIS_URL ({self}) is not allowed to do that: {detail}"
        if not isinstance(error, Unreachable | TimedOut):
            return f"the server at {self} refused a command: {detail}"
        if self.data_dir:
            return (
                f"no server is running on {self.data_dir}. Start one with `esg up`, or set "
                "ESG_DATA_DIR or ESG_REDIS_URL to where yours is"
            )
        return (
            f"no server answers at {self} ({detail}). Start it, correct ESG_REDIS_URL, or unset "
            "that and run `esg up` for the embedded server"
        )
