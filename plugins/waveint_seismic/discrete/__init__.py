"""A wave system on a grid, in any dimension: its coefficients as arrays, and its sparse matrix.

It may import `symbolic` and `grid`.
"""
