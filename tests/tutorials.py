"""A page of the docs, followed as its reader would."""

import re
import runpy
import shlex

from helpers import cli


def follow(page, folder):
    """Save each block that starts with its file's name, and run the commands that need no pip."""
    printed = []
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if name := re.match(r"# (\w+\.(py|toml))\n", text):
            (folder / name[1]).write_text(text)
        elif language == "sh" and "pip install" not in text:
            for words in map(shlex.split, text.splitlines()):
                if words[0] == "python":
                    runpy.run_path(words[1], run_name="__main__")
                else:
                    printed.append(cli(shlex.join(words[1:])).stdout)
    return printed


def python_block(page, file):
    """The names that the block for `file` defines."""
    (text,) = re.findall(rf"```python\n# {file}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    names = {"__name__": "__main__"}
    exec(text, names)
    return names
