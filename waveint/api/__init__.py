"""The commands as Python functions, and their results as a notebook shows them.

It may import every folder but cli.
"""
