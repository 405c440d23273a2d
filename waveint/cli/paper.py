from typing import Annotated

import typer

from waveint.cli import options as o


def paper(
    output: o.Folder,
    quick: Annotated[bool, typer.Option("--quick", help="Use coarse grids.")] = False,
    degrees: o.Degrees = None,
    plugin: o.Plugins = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    timeout: o.Timeout = None,
    no_cache: o.NoCache = False,
) -> None:
    """Run every study, and judge the paper's claims.

    \b
    Example:
      waveint paper --quick --output paper
    """
    from waveint.cli.output import progress_bar, write_files
    from waveint.files import check_writable
    from waveint.report.document import markdown_files
    from waveint.report.paper_report import paper_report
    from waveint.study import paper as module
    from waveint.study.workbench import Resources

    check_writable(output, folder=True)
    where = {"jobs": jobs, "scheduler": scheduler, "timeout": timeout, "cache": not no_cache}
    resources = Resources.parse({"plugins": plugin or (), **where}, "paper")
    with progress_bar() as progress:
        found = module.paper(resources, degrees, quick, progress)
    flags = " --quick" * quick + (f" --degrees {degrees}" if degrees else "")
    found.sweep.command = f"waveint paper{flags} --output DIR"
    blocks = paper_report(
        found.claims, found.studies, found.sweep, found.first_derivative_sweep, quick
    )
    write_files(output, {"results.json": found.sweep.to_json(), **markdown_files(blocks)})
    if found.failed:
        raise typer.Exit(1)
