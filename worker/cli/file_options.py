"""Gives a command one flag for each option in `worker.feeds.options.Options`."""

from collections.abc import Callable
from dataclasses import fields
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from worker.cli.options import as_usage
from worker.feeds.options import Options, parse_options

Files = Annotated[list[str], typer.Argument(help="Events or vendor files; - is stdin.")]


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's keyword-only parameter `options` with one Typer flag for each option."""
    flags = [
        Parameter(
            field.name,
            Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[str | None, typer.Option(**field.metadata["flag"])],
        )
        for field in fields(Options)
    ]

    def run(**arguments: Any) -> None:
        given = {flag.name: text for flag in flags if (text := arguments.pop(flag.name))}
        with as_usage():
            options = parse_options(given)
        command(options=options, **arguments)

    own = signature(command).parameters.values()
    parameters = [new for old in own for new in (flags if old.name == "options" else [old])]
    run.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
    return run
