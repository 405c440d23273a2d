from waveint import Defaults, hookimpl


@hookimpl
def waveint_defaults() -> Defaults:
    return Defaults(case="TC5")
