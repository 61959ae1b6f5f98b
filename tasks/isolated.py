"""A Celery app that takes no setting from another app in the same environment."""

from typing import Any

from celery import Celery
from celery.loaders.app import AppLoader


class _Loader(AppLoader):
    """Does not import the module that CELERY_CONFIG_MODULE names."""

    def read_configuration(self, *_: Any) -> None:
        return None


class IsolatedCelery(Celery):
    """Connects only to the broker in its own `broker_write_url`, and stores no results.

    Celery lets variables such as CELERY_BROKER_WRITE_URL override an app's settings. They stay in
    the environment, because another app in this process may need them.
    """

    backend_cls = "disabled"

    def __init__(self, main: str | None = None, **options: Any) -> None:
        # The one built-in fixup starts Django if DJANGO_SETTINGS_MODULE is set.
        super().__init__(main, **options | {"loader": _Loader, "fixups": []})

    def _connection(self, url: str | None, *arguments: Any, **options: Any) -> Any:
        # Only the attribute `conf.broker_write_url` reads the environment. The item does not.
        return super()._connection(self.conf["broker_write_url"], *arguments, **options)
