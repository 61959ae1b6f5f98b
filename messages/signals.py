"""The signals on the result queues."""

from datetime import date, datetime
from typing import Any, Literal

from pydantic import Field, SerializeAsAny, ValidationInfo, field_validator

from . import green, portfolio
from .fields import (
    CaseStatus,
    Lenient,
    Pillar,
    Responsiveness,
    Risk,
    Severity,
    SignalData,
    Status,
)
from .green.signal import GreenScores
from .vendor import VendorSignal

AlertKind = Literal["downgrading", "upgrading", "confirmation", "monitoring"]
NoticeKind = Literal[
    "discount_rule_changed", "excluded", "readmitted", "score_lost", "minimum_moved"
]


class PillarWeights(Lenient):
    e: float
    s: float
    g: float


class ScoreSignal(SignalData):
    """A company's GPF score. Figures are null unless it is scored."""

    stream = "score"

    status: Status
    vendor: str | None
    e: float | None
    s: float | None
    g: float | None
    esg: float | None
    weights: PillarWeights | None


class ValuationSignal(SignalData):
    """A company's discount-rate rule and, given equity inputs, its repriced target."""

    stream = "valuation"

    status: Status
    esg: float | None
    risk: Risk | None
    adjustment_bps: int | None
    wacc: float | None
    adjusted_wacc: float | None
    target_price: float | None
    adjusted_target_price: float | None
    currency: str | None


class IssuedBond(Lenient):
    id: str
    rating: str | None
    maturity: date | None
    spread_bps: float | None
    green: GreenScores | None = Field(None, description="Only a scored green bond has this.")


class CreditSignal(SignalData):
    """An issuer's credit score, with the bonds that it bears on."""

    stream = "credit"

    status: Status
    esg: float | None
    core: float | None
    modifier: float | None
    credit_score: float | None
    bonds: list[IssuedBond]
    bonds_omitted: int = Field(0, description="How many more bonds there are than are listed.")


class SectorSignal(SignalData):
    """The mean published scores of a sector in a market. The subject is `MARKET/sector`."""

    stream = "sector"

    status: Status
    companies: int
    e: float | None
    s: float | None
    g: float | None
    esg: float | None


class AlertSignal(SignalData):
    """What one controversy event did to a company's score, with the case as it now stands."""

    stream = "alert"

    kind: AlertKind
    case_id: str
    pillar: Pillar
    severity: Severity
    structural: bool
    status: CaseStatus
    key_issue: str | None
    responsiveness: Responsiveness | None
    headline: str | None
    positive: bool = False
    esg_before: float | None
    esg_after: float | None


class NoticeSignal(SignalData):
    """A change that a person should hear of. The subject is a company, or `MARKET/vendor`."""

    stream = "notice"

    kind: NoticeKind
    before: dict[str, Any] | None = Field(description="Null if there was no result before.")
    after: dict[str, Any]
    why: str = Field(description="What happened and what caused it, in plain words.")


_MODELS: list[type[SignalData]] = [
    ScoreSignal,
    ValuationSignal,
    CreditSignal,
    SectorSignal,
    AlertSignal,
    VendorSignal,
    *green.SIGNALS,
    *portfolio.SIGNALS,
    NoticeSignal,
]
SIGNAL_TYPES = {model.stream: model for model in _MODELS}
# The streams that report news. On every other stream, a signal replaces its subject's last one.
NEWS = (AlertSignal.stream, NoticeSignal.stream)
TYPE_PREFIX = "esg.signal."


class Signal(Lenient):
    """A result as a CloudEvent. `data` has the model of the signal's stream."""

    specversion: Literal["1.0"]
    id: str = Field(description="Unique, and the same on replay: dedupe on it.")
    source: str
    type: str
    subject: str
    time: datetime = Field(description="When the last event of its batch arrived.")
    data: SerializeAsAny[SignalData]

    @field_validator("data", mode="before")
    @classmethod
    def _by_type(cls, data: Any, info: ValidationInfo) -> Any:
        stream = info.data.get("type", "").removeprefix(TYPE_PREFIX)
        return SIGNAL_TYPES.get(stream, SignalData).model_validate(data)

    @property
    def stream(self) -> str:
        return self.type.removeprefix(TYPE_PREFIX)


def parse_signal(raw: bytes | str) -> Signal:
    """Read the `event` field of an entry on a result queue."""
    return Signal.model_validate_json(raw)
