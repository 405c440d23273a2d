"""What a method is built from: polynomial recurrences, tableaux and the rules for sources.

It may import core and support.
"""
