# A type checker cannot read the registries, so it is shown the modules that define the models.
# ruff: noqa: F403
from typing import Any

from ._messages import *
from ._messages.client import Overloaded as Overloaded
from ._messages.corrections import *
from ._messages.gpf import *
from ._messages.green.bonds import *
from ._messages.green.projects import *
from ._messages.green.reference import *
from ._messages.green.signal import *
from ._messages.lseg import *
from ._messages.matching import *
from ._messages.msci import *
from ._messages.policy import *
from ._messages.portfolio import *
from ._messages.signals import *
from ._messages.vendor import *
from ._messages.vigeo import *

# A model in any other module is still accepted, without its type.
def __getattr__(name: str) -> Any: ...
