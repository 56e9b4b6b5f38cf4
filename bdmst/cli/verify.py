"""`bdmst verify`."""

from typing import TYPE_CHECKING, Annotated, cast

import bdmst

from . import options as o
from .console import conclude, working
from .files import limits
from .options import option
from .reading import InstanceFile, reads_instance

if TYPE_CHECKING:
    from bdmst_models.problem.cuts import Family


@reads_instance
def verify(
    source: InstanceFile,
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
) -> None:
    """Hold the Lagrangian bound against its LP and the optimum.

    Fails unless Lagrangian bound <= LP on its pool <= full LP <= optimum.
    """
    instance = source.read()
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
    conclude(report, json)
