"""Show how a subject's signals follow from the facts, step by step."""

from typing import Annotated

import typer

from worker.audit import explain as audit
from worker.cli.connection import open_store
from worker.cli.options import AsOf, Json, StreamFilter, Subject, Universe
from worker.cli.terminal import print_json, say, width
from worker.reports.text.derivations import lines


def run(
    subject: Subject,
    stream: StreamFilter = None,
    as_of: AsOf = None,
    full: Annotated[bool, typer.Option("--full", help="List every peer and step.")] = False,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    with open_store(universe) as store:
        explanations = audit.explain(store, subject, stream or (), as_of=as_of, full=full)
    if as_json:
        print_json(*explanations)
    else:
        say(*lines(explanations, full=full, width=width()))
