"""The console's users: a TOML file with each one's hashed password and right to write."""

import os
import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import tomli_w
from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from msgspec import Struct, ValidationError, convert, to_builtins

from messages.errors import EsgError, shorten
from worker.reports.export.files import replacing

SHORTEST_PASSWORD = 12

_NAME = re.compile(r"\S(.{0,62}\S)?")
_hasher = PasswordHasher()


class User(Struct, frozen=True, forbid_unknown_fields=True):
    """One user's entry in the file of users."""

    password_hash: str
    write: bool = False


@dataclass(frozen=True)
class Users:
    """The file of users. It is read at each use, so a change takes effect at once."""

    path: Path

    def all(self) -> dict[str, User]:
        try:
            users = convert(tomllib.loads(self.path.read_text("utf-8-sig")), dict[str, User])
        except OSError as error:
            raise EsgError(
                f"ESG_WEB_USERS: cannot read {self.path}: {error.strerror}. "
                "`esg user NAME` makes the file"
            ) from None
        except (ValueError, ValidationError) as error:
            raise EsgError(f"ESG_WEB_USERS: {self.path} is damaged: {error}") from None
        for name, user in users.items():
            _check_name(name)
            if not user.password_hash.startswith("$argon2"):
                raise EsgError(f"ESG_WEB_USERS: {name} has no hashed password: run `esg user`")
        return users

    def verify(self, name: str, password: str) -> User | None:
        """Return the user if the password is right. An unknown name takes just as long to check."""
        if not (user := self.all().get(name)):
            _hasher.hash(password)
            return None
        with suppress(VerificationError, InvalidHashError):
            _hasher.verify(user.password_hash, password)
            return user
        return None

    def add(self, name: str, password: str, *, write: bool) -> None:
        """Add a user, or replace an existing user's password and right to write."""
        _check_name(name)
        if len(password) < SHORTEST_PASSWORD:
            raise EsgError(f"the password is too short: use {SHORTEST_PASSWORD} characters or more")
        users = self.all() if self.path.exists() else {}
        self._save(users | {name: User(_hasher.hash(password), write)})

    def remove(self, name: str) -> None:
        users = self.all()
        if not users.pop(name, None):
            raise EsgError(f"there is no user {shorten(name)}")
        self._save(users)

    def _save(self, users: dict[str, User]) -> None:
        """Replace the file in one step. A new file can be read by its owner alone."""
        with suppress(OSError):  # Writing the file fails too, and says why.
            self.path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.path) as file:
            tomli_w.dump(to_builtins(users), file)
            os.fchmod(file.fileno(), self.path.stat().st_mode if self.path.exists() else 0o600)


def _check_name(name: str) -> None:
    if not (_NAME.fullmatch(name) and name.isprintable()):
        raise EsgError(f"expected a user's name of 1 to 64 characters, got {shorten(name)}")
