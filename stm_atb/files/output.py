"""Output that is whole or absent."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, BinaryIO, Literal, TextIO, overload

from stm_atb.core.errors import InputError
from stm_atb.files import StrPath
from stm_atb.files.text import printable


@overload
def atomic_write(path: StrPath, binary: Literal[False] = False) -> AbstractContextManager[TextIO]: ...
@overload
def atomic_write(path: StrPath, binary: Literal[True]) -> AbstractContextManager[BinaryIO]: ...
def atomic_write(path: StrPath, binary: bool = False) -> AbstractContextManager[IO[Any]]:
    """A file that takes the place of `path` when the block ends well, and otherwise leaves no trace.

    Text is UTF-8, with line ends as written. Open it before long work, so that a bad path is refused at once.
    """
    return _replacing(Path(path), binary)


def write_all(contents: Mapping[Path, bytes]) -> None:
    """Writes all of these files or none, and makes their folders."""
    with ExitStack() as drafts:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts.enter_context(atomic_write(path, binary=True)).write(content)


def refuse_replacing(contents: Mapping[Path, bytes], advice: str) -> None:
    """For files whose names the user did not choose: one of that name with other content is the user's own."""
    for path, content in contents.items():
        if path.is_file() and (path.stat().st_size != len(content) or path.read_bytes() != content):
            raise InputError(f"{printable(path)}: this file exists and differs; {advice}")


def refuse_overwriting(output: StrPath | None, *inputs: StrPath | None) -> None:
    """Keeps a slip on the command line from replacing a recording with its own report."""
    if output is None or not Path(output).exists():
        return
    if any(path is not None and Path(path).exists() and Path(output).samefile(path) for path in inputs):
        raise InputError(f"{printable(output)}: this is also an input, so it is not overwritten")


def refuse_file_as_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{printable(folder)}: this is a file, not a folder")


@contextmanager
def _replacing(path: Path, binary: bool) -> Iterator[IO[Any]]:
    if path.is_dir():
        raise InputError(f"{printable(path)}: cannot be written: it is a folder")
    if path.exists() and not path.is_file():  # a pipe or a device, which must stay what it is
        with _open(path, "w", binary, path) as file:
            yield file
        return
    target = path.resolve()
    draft = target.with_name(f".stm-atb-{os.urandom(6).hex()}.part")
    try:
        with _open(draft, "x", binary, path) as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        if draft.exists():
            draft.unlink()


def _open(path: Path, mode: str, binary: bool, shown: Path) -> IO[Any]:
    try:
        if binary:
            return path.open(mode + "b")
        return path.open(mode, encoding="utf-8", errors="backslashreplace", newline="")
    except OSError as error:
        why = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"{printable(shown)}: cannot be written: {why}") from None
