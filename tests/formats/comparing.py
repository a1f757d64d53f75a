"""Compares a stored document with what this release makes of it."""


def lost(old, new, values, where=""):
    """The keys of `old` that `new` lacks; with `values`, also those whose value differs."""
    if isinstance(old, list) and isinstance(new, list) and values and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))  # a table in a list may have gained keys
    if not isinstance(old, dict):
        return [where] if values and old != new else []
    return [
        path
        for key, value in old.items()
        for path in (lost(value, new[key], values, f"{where}.{key}") if key in new else [f"{where}.{key}"])
    ]
