"""`expmv`: the matrix exponential's action as a plain function.

It may import loading, core and support.
"""
