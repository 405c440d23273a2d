"""From names and files to plugins, cases and integrators; also the scaffold of a new plugin.

It may import execution, stepping, core and support.
"""
