"""The web server's options and start-up check, which `esg serve` and `esg up` share."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from messages.errors import EsgError

if TYPE_CHECKING:
    from worker.web.access import Access

Host = Annotated[str, typer.Option(help="The web address. Any but loopback needs ESG_WEB_TOKEN.")]
Port = Annotated[int, typer.Option(min=1, max=65_535, help="The web port.")]
HOST, PORT = "127.0.0.1", 8000


def web_access(host: str) -> "Access":
    """The access rules for this host. Raises EsgError if the web server could not start there."""
    try:
        import python_multipart  # noqa: F401
        import uvicorn  # noqa: F401

        from worker.web import app  # noqa: F401
        from worker.web.access import Access
    except ImportError as error:
        raise EsgError(
            f"the web server needs {error.name}: run `make install`, or pip install '.[web]'"
        ) from None
    access = Access.for_host(host)
    if access.users:
        # `esg up` starts the web server in another folder.
        os.environ["ESG_WEB_USERS"] = str(access.users.path.resolve())
    return access
