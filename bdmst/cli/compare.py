"""`bdmst compare`."""

from typing import Annotated

import typer

import bdmst

from . import options as o
from .console import INTERRUPTED
from .files import check_outputs, limits
from .options import option
from .reading import InstanceFile, reads_instance
from .steps import shown_steps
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
    cold: Annotated[
        bool, option("--cold", None, "Solve each LP's Pyomo model from no cuts, to time them.")
    ] = False,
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
    with shown_steps() as show:
        frame = bdmst.compare(
            instance,
            **limits(instance, diameter, root, hops),
            time_limit=time_limit,
            seed=seed,
            only=[name.strip() for name in ",".join(only).split(",")] if only else None,
            cold=cold,
            on_progress=show,
        )
    deliver(frame, style, output or [])
    if plot is not None:
        from ..plots import save_plot

        save_plot(frame, plot)
    if frame.attrs["interrupted"]:
        raise typer.Exit(INTERRUPTED)
