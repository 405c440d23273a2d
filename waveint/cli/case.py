import re
from pathlib import Path
from typing import Annotated, Any

import typer

from waveint.cli import options as o
from waveint.cli.streams import put
from waveint.support.errors import InputError


def new(
    model: Annotated[Path, typer.Argument(metavar="MODEL_FILE", show_default=False)],
    spacing: Annotated[str | None, o.flag("--spacing", "X", 'Between samples, as "20 m".')] = None,
    shape: Annotated[str | None, o.flag("--shape", "N,N", "Of a raw file.")] = None,
    axes: Annotated[str | None, o.flag("--axes", "xz|zx", "Slowest axis first.")] = None,
    unit: Annotated[str | None, o.flag("--unit", "UNIT", "km/s, m/s or ft/s.")] = None,
    decimal: Annotated[str | None, o.flag("--decimal", ".|,", "Of a text file.")] = None,
    output: Annotated[
        Path | None, o.flag("--output", "FILE", "Default: the model's name with .toml, here.")
    ] = None,
) -> None:
    """Write a commented case file for a velocity model.

    What is not given is guessed from the file, and marked CHECK.

    \b
    Example:
      waveint case new marmousi.vp --shape 500,174 --spacing "20 m"
    """
    from waveint.loading.registry import installed
    from waveint.support.files import check_writable, is_stream, write_atomically

    target = output or Path(f"{model.stem}.toml")
    check_writable(target)
    streamed = is_stream(target)
    if target.is_file() and not streamed:
        raise InputError(f"{target} exists already; name another file with --output")
    hints: dict[str, Any] = {"spacing": spacing, "axes": axes, "unit": unit, "decimal": decimal}
    if shape:
        if not re.fullmatch(r"\d+(\s*[,x×]\s*\d+)?", shape.strip()):
            raise InputError(f"shape {shape!r}: write one or two whole numbers, as 500,174")
        hints["shape"] = [int(count) for count in re.findall(r"\d+", shape)]
    given = {key: value for key, value in hints.items() if value is not None}
    folder = Path() if streamed else target.parent
    texts = (schema.template(model, folder, given) for _, schema, _ in installed().schemas)
    text = next(filter(None, texts), None)
    if text is None:
        raise InputError(f"no installed plugin reads {model}")
    write_atomically(target, text)
    if not streamed:
        put(f"Wrote {target}. Check its lines marked CHECK, then:\n")
        put(f"  waveint case show {target} --plot model.png\n")


def show(
    case: Annotated[str, typer.Argument(metavar="CASE", show_default=False)],
    plot: o.Plot = None,
    plugin: o.Plugins = None,
    formulation: o.Formulation = None,
    order: o.Order = None,
    dx: o.Dx = None,
    end_time: o.EndTime = None,
    format: o.Format = o.OutputFormat.TABLE,
    output: o.Output = None,
) -> None:
    """Print a case's grid, resolution, spectrum and memory, and draw its model.

    \b
    Example:
      waveint case show my_model.toml --plot model.png
    """
    from waveint.cli.output import Destination
    from waveint.loading.selection import load_case
    from waveint.studies.inventory import describe_case

    destination = Destination(format, output, plot, [case, *(plugin or ())])
    chosen = load_case(
        case, plugins=plugin or (), formulation=formulation, order=order, dx=dx, end_time=end_time
    )
    destination.show("case show", describe_case(chosen, draw=bool(plot)))
