"""Stability, spectrum, convergence and the inventory: studies that serve any method.

It may import conformance, measure and all that measure may.
"""
