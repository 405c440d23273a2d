"""How a row comes about: counting, one run, the reference, the estimate, the search, the sweep.

It may import loading, execution, results, stepping, core and support.
"""
