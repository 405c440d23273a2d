"""Results as tables, Markdown, plots and HTML. Nothing here runs an integrator.

It may import results, core and support.
"""
