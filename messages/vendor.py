"""The `vendor` signal."""

from .fields import SignalData, Status
from .lseg import LsegBlock
from .msci import MsciBlock
from .vigeo import VigeoBlock


class VendorSignal(SignalData):
    """Each vendor's own view of a company. A vendor that does not cover it has no block."""

    stream = "vendor"

    status: Status
    msci: MsciBlock | None = None
    lseg: LsegBlock | None = None
    vigeo: VigeoBlock | None = None
