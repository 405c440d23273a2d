"""The plugins that come with waveint."""

from importlib import metadata


def own_plugins() -> metadata.EntryPoints:
    return metadata.distribution("waveint").entry_points.select(group="waveint")
