"""FILE and the options that say how to read it, stated once for every command."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from bdmst_models import formats
from bdmst_models.formats import FORMATS

from .options import option

if TYPE_CHECKING:
    from bdmst_models.problem.instance import Instance


@dataclass(frozen=True)
class InstanceFile:
    """An instance's file. Each further field is an option here and a keyword of `read`."""

    file: Annotated[str, Argument(metavar="FILE", help="The instance; - is standard input.")]
    format: Annotated[
        str | None, option("--format", "NAME", f"Default: detected. One of {', '.join(FORMATS)}.")
    ] = None
    index: Annotated[int | None, option("--index", "K", "Which instance of the file, from 1.")] = (
        None
    )
    weight: Annotated[
        str | None, option("--weight", "NAME", "The column or edge attribute with the costs.")
    ] = None
    decimal: Annotated[
        str | None, option("--decimal", "MARK", "The decimal mark, . or , (default: detected).")
    ] = None
    encoding: Annotated[
        str | None, option("--encoding", "NAME", "The file's encoding (default: detected).")
    ] = None

    def read(self, defaults: Mapping[str, Any] | None = None) -> "Instance":
        """The instance. `defaults`, an `Instance.reading`, fills in the options not given."""
        options = asdict(self)
        file = options.pop("file")
        for name, value in options.items():
            if value is None or value is False:
                options[name] = (defaults or {}).get(name, value)
        return formats.read(file, **options)


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer FILE and the reading options in place of a first parameter, an `InstanceFile`."""
    file, *options = inspect.signature(InstanceFile).parameters.values()
    _, *own = inspect.signature(command, eval_str=True).parameters.values()

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        command(InstanceFile(*(values.pop(field.name) for field in (file, *options))), **values)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (file, *own, *options)]
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
