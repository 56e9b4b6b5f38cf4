"""`bdmst verify` and `bdmst check`."""

from typing import TYPE_CHECKING, Annotated, cast

import typer

import bdmst

from . import options as o
from .console import FAILED, emit, json_text, working
from .files import limits, read_instance
from .options import option

if TYPE_CHECKING:
    from bdmst_models.problem.cuts import Family
    from lagrange.verification import Verification

    from ..certificates.checker import Check


def verify(
    file: o.File,
    diameter: o.Diameter = None,
    root: o.Root = None,
    hops: o.Hops = None,
    relaxation: Annotated[
        str, option("--relaxation", "NAME", "jump (default) or layered.")
    ] = "jump",
    relax_centre: o.RelaxCentre = False,
    time_limit: o.TimeLimit = 120.0,
    seed: o.Seed = 0,
    json: o.Json = False,
    quiet: o.Quiet = False,
    format: o.Format = None,
    index: o.Index = None,
    weight: o.Weight = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
) -> None:
    """Hold the Lagrangian bound against its LP and the optimum.

    Fails unless Lagrangian bound <= LP on its pool <= full LP <= optimum.
    """
    instance = read_instance(file, format, index, weight, decimal, encoding)
    with working(lambda: "solving the relaxation, its LPs and the problem"):
        report = bdmst.verify(
            instance,
            **limits(instance, diameter, root, hops),
            time_limit=time_limit,
            relaxation=cast("Family", relaxation),  # verify refuses any other name
            relax_centre=relax_centre,
            seed=seed,
            strict=False,
        )
    _conclude(report, json)


def check(
    file: o.File,
    result: Annotated[
        str, typer.Argument(metavar="RESULT.json", help="From solve --output or solve --json.")
    ],
    json: o.Json = False,
    quiet: o.Quiet = False,
    format: o.Format = None,
    index: o.Index = None,
    weight: o.Weight = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
) -> None:
    """Check a saved result in exact arithmetic.

    Derives the tree's cost and diameter and the lower bound again, and says which part of the
    bound, if any, is not certified. Give the reading options that solve had, such as --index.
    """
    instance = read_instance(file, format, index, weight, decimal, encoding)
    with working(lambda: "checking"):
        report = bdmst.check(instance, result, strict=False)
    _conclude(report, json)


def _conclude(report: "Check | Verification", json: bool) -> None:
    emit(json_text(report.to_dict()) if json else str(report))
    if not report.ok:
        raise typer.Exit(FAILED)
