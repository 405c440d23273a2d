from pathlib import Path
from typing import Annotated

from waveint.cli import options as o


def run(
    case: o.OneCase,
    integrator: Annotated[str, o.flag("--integrator", "SPEC", "name or name:key=value,...")],
    steps: Annotated[int | None, o.flag("--steps", "N", "The number of steps.")] = None,
    dt: Annotated[float | None, o.flag("--dt", "X", "The step; rounded down to divide T.")] = None,
    save: Annotated[Path | None, o.flag("--save", "FILE.npz", "Save u and any traces.")] = None,
    plot: o.Plot = None,
    plugin: o.Plugins = None,
    formulation: o.Formulation = None,
    order: o.Order = None,
    dx: o.Dx = None,
    end_time: o.EndTime = None,
    tol: Annotated[float | None, o.flag("--tol", "E", "For a method that picks its steps.")] = None,
    error: o.Error = None,
    jobs: o.Jobs = None,
    timeout: o.Timeout = None,
    format: o.Format = o.OutputFormat.TABLE,
    output: o.Output = None,
) -> None:
    """Solve one case with one method.

    `waveint list` names the methods.

    \b
    Examples:
      waveint run --case TC5 --integrator NAME:degree=20 --steps 170 --plot field.png
      waveint run --case my_model.toml --integrator NAME --dt 0.002 --save shot.npz
    """
    from waveint.cli.output import Destination
    from waveint.measure import single

    inputs = [case, *(plugin or ())]
    Destination(format, save, inputs=inputs)
    destination = Destination(format, output, plot, [*inputs, save])
    solution = single.run(
        case,
        integrator,
        steps=steps,
        dt=dt,
        traces=bool(save or plot),
        plugins=plugin or (),
        jobs=jobs,
        timeout=timeout,
        formulation=formulation,
        order=order,
        dx=dx,
        end_time=end_time,
        tol=tol,
        error=error,
    )
    if save and solution.arrays:
        solution.save(save)
    destination.show("run", solution.findings())
