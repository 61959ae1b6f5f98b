"""Write a PDF report on a company, a sector or a portfolio."""

from pathlib import Path
from typing import Annotated

import typer

from worker.cli.connection import open_store
from worker.cli.options import Universe
from worker.cli.terminal import say
from worker.reports.export.files import replacing
from worker.reports.pdf.report import ReportKind, report


def run(
    subject: Annotated[
        str, typer.Argument(help="A company's id, a sector such as TH/Energy, or a portfolio.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.pdf", help="The file to write.")
    ],
    benchmark: Annotated[
        str | None, typer.Option(metavar="OTHER", help="Compare a portfolio with this one.")
    ] = None,
    kind: Annotated[
        ReportKind | None, typer.Option(help="What the subject is, if its name is shared.")
    ] = None,
    universe: Universe = None,
) -> None:
    if output.suffix.lower() != ".pdf":
        raise typer.BadParameter("expected a name that ends in .pdf", param_hint="--output")
    with open_store(universe) as store:
        pdf = report(store, subject, kind, benchmark)
    with replacing(output) as file:
        file.write(pdf)
    say(f"Wrote {output}")
