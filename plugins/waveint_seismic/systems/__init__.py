"""The wave equations, each written once for any dimension and order.

Each is a function from a `Space` and the layer's form to a `WaveSystem`.
It may import `symbolic` alone.
"""
