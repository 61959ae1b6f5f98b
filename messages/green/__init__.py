"""Green bonds: events, parameters and the `green-bond` signal."""

from ..fields import EventData, SignalData
from . import bonds, projects, reference
from .policy import GreenPolicy
from .signal import GreenBondSignal

__all__ = ["EVENTS", "SIGNALS", "GreenPolicy"]

EVENTS: tuple[type[EventData], ...] = (
    bonds.GreenBond,
    bonds.GreenBondRemoved,
    projects.GreenProject,
    projects.GreenProjectRemoved,
    bonds.GreenGovernance,
    bonds.TrucostAssessment,
    projects.GreenTechnology,
    reference.GridIntensity,
    reference.CorporateFootprint,
    reference.SovereignFootprint,
)
SIGNALS: tuple[type[SignalData], ...] = (GreenBondSignal,)
