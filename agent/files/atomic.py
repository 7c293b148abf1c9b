"""Writing a file so that a reader, or a power cut, finds the old one or the new one and never half."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from agent.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft beside `path`, which takes its place if the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid4().hex[:12]}{path.suffix}")
    try:
        yield draft
        flush(draft)
        draft.replace(path)
        with suppress(OSError):  # not every file system can
            flush(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def flush(path: Path) -> None:
    """Waits until a file, or a folder's list of names, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, "utf-8", newline="")


def file_stem(name: str) -> str:
    """A user's name for something, made fit to be a file's name."""
    return re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "value"


def check_outputs(
    paths: Sequence[Path], suffixes: Sequence[str], inputs: Sequence[Path | None], flag: str = "-o"
) -> None:
    for path in paths:
        if path.suffix.lower() not in suffixes or path.is_dir():
            raise InputError(f"{flag} {path}: give a file that ends in one of {', '.join(suffixes)}")
        if any(source and source.resolve() == path.resolve() for source in inputs):
            raise InputError(f"{flag} {path}: that would overwrite the input; give another name")
