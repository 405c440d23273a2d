"""The result format, and what reads its earlier versions.

It may import core and support.
"""
