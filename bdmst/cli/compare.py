"""`bdmst compare`."""

from typing import Annotated

import bdmst

from . import options as o
from .console import working
from .files import check_outputs, limits
from .options import option
from .reading import InstanceFile, reads_instance
from .table import SUFFIXES, deliver, style_of


@reads_instance
def compare(
    source: InstanceFile,
    diameter: o.Diameter = None,
    root: o.Root = None,
    hops: o.Hops = None,
    only: Annotated[
        list[str] | None, option("--only", "NAMES", "Only these rows, separated by commas.")
    ] = None,
    time_limit: o.TimeLimit = 120.0,
    seed: o.Seed = 0,
    json: o.Json = False,
    csv: o.Csv = False,
    latex: o.Latex = False,
    output: o.TableFiles = None,
    plot: Annotated[
        str | None, option("--plot", "PATH", "Draw the gaps side by side (.png, .pdf, .svg).")
    ] = None,
    quiet: o.Quiet = False,
) -> None:
    """Put the bounds of all relaxations side by side."""
    style = style_of(json=json, csv=csv, latex=latex)
    check_outputs(source.file, output or [], SUFFIXES, plot)
    instance = source.read()
    with working(lambda: "computing the bounds"):
        frame = bdmst.compare(
            instance,
            **limits(instance, diameter, root, hops),
            time_limit=time_limit,
            seed=seed,
            only=[name.strip() for name in ",".join(only).split(",")] if only else None,
        )
    deliver(frame, style, output or [])
    if plot is not None:
        from ..plots import save_plot

        save_plot(frame, plot)
