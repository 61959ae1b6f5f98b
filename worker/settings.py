"""Settings, all from `ESG_*` environment variables."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from messages.errors import EsgError
from messages.streams import Streams


class Environment(BaseSettings):
    """A group of settings. Each is read from `ESG_` followed by its name in capitals."""

    model_config = SettingsConfigDict(env_prefix="ESG_", env_ignore_empty=True)

    @classmethod
    def load(cls) -> Self:
        """Read the environment. An error names the variable, but never quotes its value."""
        try:
            return cls()
        except ValidationError as error:
            problems = (f"ESG_{e['loc'][0]}".upper() + f": {e['msg']}" for e in error.errors())
            raise EsgError("; ".join(problems)) from None


class Settings(Environment):
    """The settings of the server, the workers and the web server."""

    redis_url: SecretStr | None = None
    data_dir: Path = Path(".esg")
    archive_dir: Path | None = None
    retain_days: float = Field(30, ge=0, le=36_500)
    universes: str = "default"
    # Whether workers send the daily clock tick and start the daily archiving.
    schedule: bool = True
    # The token has no command-line option, because other users can read a command line.
    web_token: SecretStr | None = None
    # The file of the console's users. Without it, nobody can write in the console.
    web_users: Path | None = None
    web_upload_mb: float = Field(50, gt=0, le=1000)
    # How long an upload waits to be confirmed.
    web_upload_minutes: float = Field(60, gt=0, le=1440)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, level: str) -> str:
        return level.lower()

    @property
    def archive_root(self) -> Path | None:
        """The archive's folder. With a URL it has no default, since all workers must share it."""
        return self.archive_dir or (None if self.redis_url else self.data_dir / "archive")

    @property
    def served(self) -> list[str]:
        """The universes that workers serve. Commands use the first unless told otherwise."""
        names = dict.fromkeys(name.strip() for name in self.universes.split(","))
        served = [Streams(name).universe for name in names if name]
        if not served:
            raise EsgError("ESG_UNIVERSES names no universe")
        return served
