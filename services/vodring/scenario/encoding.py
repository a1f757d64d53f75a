"""Tells a text file's encoding from its first bytes."""

import codecs

_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"),
          (codecs.BOM_UTF16_BE, "utf-16"), (codecs.BOM_UTF8, "utf-8-sig"))  # fmt: skip


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a text's first bytes show: by a byte-order mark, or by the zeros of UTF-16."""
    unmarked = "utf-16-be" if head[0:4:2] == b"\0\0" else "utf-16-le" if head[1:4:2] == b"\0\0" else None
    return next((name for mark, name in _MARKS if head.startswith(mark)), unmarked)
