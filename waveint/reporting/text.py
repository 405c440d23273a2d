"""Keeping a user's text as text in each format."""

import re
import unicodedata

_MARKDOWN_SYNTAX = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|^[#+=-]")
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_FORMULA_STARTS = ("=", "+", "-", "@")


def one_line(text: str) -> str:
    """Without line breaks, terminal escapes or other control characters."""
    visible = (" " if unicodedata.category(c) in ("Cc", "Cf", "Zl", "Zp") else c for c in text)
    return " ".join("".join(visible).split())


def markdown_text(text: str) -> str:
    escaped = "".join(_ENTITIES.get(char, char) for char in one_line(text))
    escaped = _MARKDOWN_SYNTAX.sub(r"\\\g<0>", escaped)
    # GitHub links a bare address, and starts a list at "1. ".
    escaped = escaped.replace("://", "\\://").replace("www.", "www\\.")
    return re.sub(r"^(\d+)([.)] )", r"\1\\\2", escaped)


def csv_text(text: str) -> str:
    """With the apostrophe that stops a spreadsheet from running it as a formula."""
    is_formula = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return f"'{text}" if is_formula else text
