from waveint import Array, Integrator, Problem, Stepper


class SSPRK3(Integrator):
    """Shu and Osher's strong-stability-preserving method: three stages, order 3."""

    name = "ssprk3"
    errors_add_up = True

    def stepper(self, problem: Problem, dt: float) -> Stepper:
        operator = problem.operator
        first, second = operator.zeros(), operator.zeros()

        def advance(y: Array, t: float, n: int) -> None:
            for step in range(n):
                now = t + step * dt
                # Each stage mixes y with `share` of an Euler step from the stage before.
                stages = ((y, first, 1, now), (first, second, 1 / 4, now + dt))
                for x, out, share, when in (*stages, (second, y, 2 / 3, now + dt / 2)):
                    operator.fused(x, out, p=share * dt, q=share, t=1 - share, y=y)
                    problem.add_sources(when, out, share * dt)

        return advance
