from pathlib import Path
from typing import Annotated

import typer

from waveint.cli import options as o


def report(
    results: Annotated[list[Path], typer.Argument(metavar="RESULTS.json...", show_default=False)],
    output: o.Folder,
    no_timings: Annotated[
        bool, typer.Option("--no-timings", help="Leave out all that depends on the machine.")
    ] = False,
) -> None:
    """Write report.md and report.html from saved results.

    \b
    Example:
      waveint bench --case TC1 --format json --output tc1.json
      waveint report tc1.json --output report
    """
    from waveint.api import reports
    from waveint.cli.streams import put

    put(f"Wrote {reports.report(results, output, timings=not no_timings)}\n")
