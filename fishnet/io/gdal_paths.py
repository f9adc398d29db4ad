"""Names by which pyogrio reaches a file. It takes a path for a URL, and so cuts it short at a `;` or `!`.

Only a path with a Windows drive letter is spared; one on a network share is not.
"""

from __future__ import annotations

import functools
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def _is_cut(path: Path) -> bool:
    has_drive = bool(re.match("[A-Za-z]:", str(path))) and ".zip" not in str(path).lower()
    return bool(re.search("[;!]", str(path))) and not has_drive


@functools.cache
def _aliases() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="fishnet-", ignore_cleanup_errors=True)


def gdal_path(path: Path) -> str:
    """A name for reading a file."""
    path = path.resolve()
    if not _is_cut(path):
        return str(path)
    # A shapefile is several files, and a GeoPackage that is open elsewhere keeps its latest edits beside it.
    parts = sorted(part for part in path.parent.iterdir() if part.name.startswith(path.stem + "."))
    return _alias(path, tuple((part, part.stat().st_size, part.stat().st_mtime_ns) for part in parts))


@functools.cache
def _alias(path: Path, parts: tuple[tuple[Path, int, int], ...]) -> str:
    """Link to a dataset's files under a plain name. Windows lets few users make links, and then they are copied."""
    folder = Path(tempfile.mkdtemp(dir=_aliases().name))
    for part, _, _ in parts:
        alias = folder / re.sub("[;!]", "_", part.name)
        try:
            alias.symlink_to(part, target_is_directory=part.is_dir())
        except OSError:
            (shutil.copytree if part.is_dir() else shutil.copyfile)(part, alias)
    return str(folder / re.sub("[;!]", "_", path.name))


@contextmanager
def writable_by_gdal(path: Path) -> Iterator[Path]:
    """Give a name at which to write a new file, which ends up at `path`."""
    if not _is_cut(path):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="fishnet-", ignore_cleanup_errors=True) as folder:
        local = Path(folder) / f"new{path.suffix}"
        yield local
        shutil.copyfile(local, path)
