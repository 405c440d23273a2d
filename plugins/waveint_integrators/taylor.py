from waveint import Problem, Stepper, polynomial_stepper, taylor_terms
from waveint_integrators.family import Family


class Taylor(Family):
    """Taylor polynomial of the exponential about zero; its order is its degree."""

    name = "taylor"

    def stepper(self, problem: Problem, dt: float) -> Stepper:
        return polynomial_stepper(problem, dt, taylor_terms(self.degree, dt))
