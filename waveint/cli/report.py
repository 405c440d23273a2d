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
    from waveint.cli.output import write_files
    from waveint.reporting.bench_report import bench_report
    from waveint.reporting.document import markdown_files
    from waveint.reporting.page import html_page
    from waveint.results.format import Results
    from waveint.support.files import check_writable

    check_writable(output, folder=True)
    blocks = bench_report([Results.load(path) for path in results], timings=not no_timings)
    write_files(output, markdown_files(blocks) | {"report.html": html_page(blocks)})
