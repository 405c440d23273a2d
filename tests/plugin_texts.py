"""Plugins for the tests to load."""

import os
import tomllib

HEAD = "import ctypes, os, sys, time\nimport numpy as np\nimport waveint\n"
METHOD = """
class Method_{number}(waveint.Integrator):
    name = "{name}"

    def stepper(self, problem, dt):
        inner = waveint.load_integrator("{inner}").stepper(problem, dt)

        def advance(y, t, n):
            inner(y, t, n)
            {after}

        return advance
"""


def plugin(path, methods, inner="rk4"):
    texts = (
        METHOD.format(number=number, name=name, inner=inner, after=after)
        for number, (name, after) in enumerate(methods.items())
    )
    path.write_text(HEAD + "".join(texts))


def as_installed(package, site):
    """The metadata that pip would write. tests/test_install.py uses pip itself."""
    project = tomllib.loads((package / "pyproject.toml").read_text())["project"]
    info = site / f"{project['name'].replace('-', '_')}-0.1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: 0.1.0\n")
    entries = "".join(f"{k} = {v}\n" for k, v in project["entry-points"]["waveint"].items())
    (info / "entry_points.txt").write_text(f"[waveint]\n{entries}")
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(site), str(package / "src")])}
