"""Loads the package `messages` under a private name, because a consumer may have its own."""

import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from pkgutil import walk_packages
from types import ModuleType

_PRIVATE_NAME = "esg_signals._messages"


def load() -> ModuleType:
    """Return our `messages` package, without importing or taking that name."""
    imported = sys.modules.get("messages")
    if imported and getattr(imported, "_DISTRIBUTION", None) == "esg-signals":
        _alias(imported, _PRIVATE_NAME)
    elif not Path(__file__).with_name("_messages").is_dir() and _checkout().is_file():
        # A wheel has a copy under the private name. An editable install uses the checkout's own.
        spec = spec_from_file_location(_PRIVATE_NAME, _checkout())
        assert spec is not None
        assert spec.loader is not None
        sys.modules[_PRIVATE_NAME] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[_PRIVATE_NAME])
    return import_module(_PRIVATE_NAME)


def share_as(name: str) -> None:
    """Give the loaded package a second name. Our `messages` calls this when it is imported."""
    _alias(sys.modules[_PRIVATE_NAME], name)


def _checkout() -> Path:
    return (Path(__file__).parent / "../../../messages/__init__.py").resolve()


def _alias(package: ModuleType, name: str) -> None:
    """Register a package and all its modules under `name`, so that none is loaded twice."""
    for module in walk_packages(package.__path__, f"{package.__name__}."):
        sys.modules[name + module.name.removeprefix(package.__name__)] = import_module(module.name)
    sys.modules[name] = package
