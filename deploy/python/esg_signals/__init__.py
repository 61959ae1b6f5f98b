"""The events, signals and errors of esg-signals. The client is in `esg_signals.client`.

This package offers all that `messages` exports, and each event and signal model by its class name.
It works in a project that has its own `messages`. Type checkers read `__init__.pyi` instead.
"""

from ._loading import load as _load

_messages = _load()

from .client import Overloaded  # noqa: E402

_models = [*_messages.EVENT_TYPES.values(), *_messages.SIGNAL_TYPES.values()]
_public = {name: getattr(_messages, name) for name in _messages.__all__}
_public |= {model.__name__: model for model in [*_models, Overloaded]}

globals().update(_public)
__all__ = sorted(_public)
