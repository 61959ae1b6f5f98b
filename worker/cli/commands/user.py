"""Add, remove or list the users of the console."""

import sys
from typing import Annotated

import typer

from messages.errors import EsgError
from worker.cli.terminal import print_table, say
from worker.settings import Settings


def run(
    name: Annotated[
        str | None, typer.Argument(help="The user to add or replace. Default: list them all.")
    ] = None,
    write: Annotated[bool, typer.Option("--write", help="Give the right to write.")] = False,
    remove: Annotated[bool, typer.Option("--remove", help="Remove the user.")] = False,
) -> None:
    if (write or remove) and name is None:
        raise typer.BadParameter("name the user")
    if write and remove:
        raise typer.BadParameter("expected --write or --remove, and not both")
    if not (path := Settings.load().web_users):
        raise EsgError("set ESG_WEB_USERS to the file of users, such as users.toml")
    try:
        from worker.web.users import Users
    except ImportError as error:
        raise EsgError(f"users need {error.name}: pip install '.[web]'") from None
    users = Users(path)
    if name is None:
        print_table(("user", "may"), ((who, _rights(u.write)) for who, u in users.all().items()))
    elif remove:
        users.remove(name)
        say(f"Removed {name} from {path}.")
    else:
        users.add(name, _password(), write=write)
        say(f"{name} may {_rights(write)}. Saved in {path}.")


def _rights(write: bool) -> str:
    return "read and write" if write else "read"


def _password() -> str:
    """Ask for the password, or read it from a pipe. An argument would be visible to others."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n")
