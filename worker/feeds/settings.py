"""Settings for reading files, from `ESG_*` environment variables."""

from pathlib import Path

from pydantic import Field

from messages.errors import EsgError
from messages.fields import Market
from worker.settings import Environment


class FeedSettings(Environment):
    """The settings that apply to every file. `Options` holds those for one file."""

    # A company in this market has its bare ticker as its id.
    home_market: Market = "TH"
    # A folder of TOML mappings, which are then recognised as the built-in ones are.
    layouts: Path | None = None
    inbox: Path | None = None
    # How long a file must stay unchanged to count as complete.
    inbox_settle_seconds: float = Field(5, ge=0, le=86_400)
    # Whether a file with a likely slip waits for approval.
    inbox_hold: bool = False
    # The name under which a command's deliveries are recorded. The default is the login.
    sender: str | None = Field(None, max_length=100)

    # A value looks like a slip if it is beyond one of these limits. Points are out of 10.
    slip_points: float = Field(4, gt=0)
    slip_score_factor: float = Field(8, gt=1)
    slip_amount_factor: float = Field(3, gt=1)
    slip_minimum_points: float = Field(1, gt=0)
    slip_book_points: float = Field(0.5, gt=0)
    slip_book_share: float = Field(0.2, gt=0, le=1)
    slip_holdings_share: float = Field(0.5, ge=0, le=1)
    # Where nobody can be asked, files are checked for slips only up to this size in all.
    slip_check_bytes: int = Field(200_000, ge=0)


def load_feed_settings() -> FeedSettings:
    settings = FeedSettings.load()
    if settings.layouts and not settings.layouts.is_dir():
        raise EsgError(f"ESG_LAYOUTS: {settings.layouts} is not a folder")
    return settings
