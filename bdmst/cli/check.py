"""`bdmst check`."""

from typing import Annotated

import typer

import bdmst

from . import options as o
from .console import conclude, working
from .reading import InstanceFile, reads_instance


@reads_instance
def check(
    source: InstanceFile,
    result: Annotated[
        str, typer.Argument(metavar="RESULT.json", help="From solve --output or solve --json.")
    ],
    json: o.Json = False,
    quiet: o.Quiet = False,
) -> None:
    """Check a saved result in exact arithmetic.

    Derives the tree's cost and diameter and the lower bound again, and says which part of the
    bound, if any, is not certified. Give the reading options that solve had, such as --index.
    """
    instance = source.read()
    with working(lambda: "checking"):
        report = bdmst.check(instance, result, strict=False)
    conclude(report, json)
