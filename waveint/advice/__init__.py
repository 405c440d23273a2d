"""`waveint advise`: the cheapest grid, stencil, method and step for traces of a given accuracy.

`converged` refines the grid until its own error is small, `grids` finds each order's coarsest grid
that passes, and `methods` the cheapest stepping on those. They work through a `Laboratory`, whose
workers run `jobs`. It may import measure and all that measure may.
"""
