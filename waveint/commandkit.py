"""What a plugin builds a command from. It loads nothing heavy, as every start-up imports it."""

from waveint.cli import options
from waveint.cli.output import progress_bar, write_files
from waveint.cli.study import StudyFlags

__all__ = ["StudyFlags", "options", "progress_bar", "write_files"]
