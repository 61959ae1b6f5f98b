"""Settings for reading files, from `ESG_*` environment variables."""

from pathlib import Path

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from messages.errors import EsgError
from messages.fields import Market


class FeedSettings(BaseSettings):
    """The settings that apply to every file. `Options` holds those for one file."""

    model_config = SettingsConfigDict(env_prefix="ESG_", env_ignore_empty=True)

    # A company in this market has its bare ticker as its id.
    home_market: Market = "TH"
    # A folder of TOML mappings, which are then recognised as the built-in ones are.
    layouts: Path | None = None
    inbox: Path | None = None
    # How long a file must stay unchanged to count as complete.
    inbox_settle_seconds: float = Field(5, ge=0, le=86_400)


def load_feed_settings() -> FeedSettings:
    try:
        settings = FeedSettings()
    except ValidationError as error:
        problems = (f"ESG_{item['loc'][0]}".upper() + f": {item['msg']}" for item in error.errors())
        raise EsgError("; ".join(problems)) from None
    if settings.layouts and not settings.layouts.is_dir():
        raise EsgError(f"ESG_LAYOUTS: {settings.layouts} is not a folder")
    return settings
