from typing import Annotated

from waveint.cli import options as o


def advise(
    case: o.OneCase,
    tol: Annotated[float, o.flag("--tol", "E", "Relative, on the traces. Default: 1e-2.")] = 1e-2,
    integrator: o.Integrators = None,
    degrees: o.Degrees = None,
    plugin: o.Plugins = None,
    formulation: o.Formulation = None,
    end_time: o.EndTime = None,
    precision: o.Precision = None,
    budget: o.Budget = None,
    time_limit: Annotated[
        float | None,
        o.flag("--time-limit", "SECONDS", "Start no run that would take longer. Default: 90."),
    ] = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    timeout: o.Timeout = None,
    no_cache: o.NoCache = False,
    format: o.Format = o.OutputFormat.TABLE,
    output: o.Output = None,
    plot: o.Plot = None,
) -> None:
    """Find the cheapest grid, stencil, method and step for a case's traces.

    The error includes the grid's own, and is measured against a converged solution.

    \b
    Example:
      waveint advise --case my_model.toml --tol 1e-2 --plot advice.png
    """
    from waveint.api import advising
    from waveint.cli.output import Destination, progress_bar

    destination = Destination(format, output, plot, [case, *(plugin or ())])
    limits = {"budget": budget, "time_limit": time_limit}
    with progress_bar() as progress:
        found = advising.advise(
            case,
            tol,
            integrator or (),
            degrees,
            plugins=plugin or (),
            jobs=jobs,
            scheduler=scheduler,
            timeout=timeout,
            cache=not no_cache,
            progress=progress,
            formulation=formulation,
            end_time=end_time,
            precision=precision,
            **{key: value for key, value in limits.items() if value is not None},
        )
    destination.show("advise", found)
