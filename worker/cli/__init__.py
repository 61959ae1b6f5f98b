"""The `esg` command. It finds its subcommands by listing the folder `commands`."""

import ast
import gc
import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        from worker.cli.terminal import say

        say(f"esg-signals {version('esg-signals')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """ESG events in, valuation and credit signals out."""


def build_app(chosen: str | None) -> typer.Typer:
    """List every command, but import only the chosen one, so that start-up stays quick."""
    app = typer.Typer(
        name="esg",
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        # A traceback with local variables could show the server's password.
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for file in sorted(Path(__file__).with_name("commands").glob("[a-z]*.py")):
        name = file.stem.replace("_", "-")
        add = app.command(name, help=ast.get_docstring(ast.parse(file.read_bytes())))
        add(
            import_module(f"worker.cli.commands.{file.stem}").run
            if name == chosen
            else lambda: None
        )
    return app


def main() -> None:
    # Collect garbage rarely. Imports and rows make few cycles, and each pass visits all of them.
    gc.set_threshold(500_000, 50, 100)
    from messages.errors import EsgError
    from worker.cli.terminal import complain

    try:
        build_app(next((word for word in sys.argv[1:] if not word.startswith("-")), None))()
    except EsgError as error:
        complain(f"error: {error}")
        sys.exit(1)
    except BrokenPipeError:
        # The reader, such as `head`, has closed the pipe. Avoid a second error when Python exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        gc.freeze()  # This makes Python skip its last garbage collection at exit.
