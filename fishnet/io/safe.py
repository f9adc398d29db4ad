"""Writing so that nothing of the user's is lost: check the path first, write beside it, then rename."""

from __future__ import annotations

import os
import re
import sqlite3
import uuid
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from fishnet.errors import InputError

#: How each of fishnet's own tables begins.
_OWN_HEADERS = (
    "order,id,option,cost,gain,",
    "id,downstream_id,habitat,passability,cost,passability_after,natural,status,",
    "budget,cost,gain,habitat_after,repairs,status",
    "budget,best_gain,",
    "id,chosen,gain_if_forced,",
    "BUDGET:\t",
    "BARID\tREGION\tFOCUS\tDSID\tUSHAB_1\t",
    "# A fishnet scenario",
)
MAKER = "fishnet-passage"


def connect(path: Path, mode: str = "ro") -> closing[sqlite3.Connection]:
    # SQLite takes no host in a URI, so a network share goes into the path: file:////server/share.
    uri = re.sub(r"^file://(?!/)", "file:////", path.resolve().as_uri())
    return closing(sqlite3.connect(f"{uri}?mode={mode}", uri=True, timeout=0.2))


def _in_use(path: Path) -> InputError:
    return InputError(
        f"{path.name} is in use, perhaps open in QGIS or Excel, and is left as it was. "
        "Close it there (in QGIS, remove its layers), or write to another name."
    )


def check_not_in_use(path: Path) -> None:
    """Refuse a database that another program has open. What a crashed one left pending is folded in first."""
    try:
        with connect(path, "rw") as database:
            database.execute("BEGIN EXCLUSIVE")
            database.rollback()
    except sqlite3.OperationalError as error:
        if "locked" in str(error):
            raise _in_use(path) from None
    except sqlite3.DatabaseError:
        return  # not a database at all
    if Path(f"{path}-wal").exists():
        raise _in_use(path)


def is_ours(path: Path) -> bool:
    """Whether fishnet wrote a file, by the mark that it leaves in each format."""
    if path.suffix.lower() == ".gpkg":
        with suppress(sqlite3.DatabaseError), connect(path) as database:
            return bool(database.execute("SELECT 1 FROM run WHERE key = 'fishnet_version'").fetchone())
        return False
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            about = archive.read("docProps/core.xml") if "docProps/core.xml" in archive.namelist() else archive.comment
        # A workbook that someone has saved since names them as its last editor.
        return about == MAKER.encode() or bool(re.search(rf"lastModifiedBy[^>]*>{MAKER}<".encode(), about))
    with path.open("rb") as file:
        head = file.read(4096)
        file.seek(max(path.stat().st_size - 200_000, 0))
        tail = file.read() if head.startswith(b"%PDF") else b""
    if path.suffix.lower() in (".png", ".pdf", ".svg", ".html"):
        return MAKER.encode() in head + tail
    return head.decode("utf-8-sig", "replace").startswith(_OWN_HEADERS)


def check_output(path: str | os.PathLike[str], suffixes: Iterable[str], inputs: Iterable[str], overwrite: bool) -> Path:
    """Refuse a path that is of the wrong kind, an input, in use, or someone else's file."""
    target, suffixes = Path(path).expanduser(), list(suffixes)
    if suffixes and target.suffix.lower() not in suffixes:
        raise InputError(f"{target.name} cannot be written here. End the name with one of {', '.join(suffixes)}.")
    if not target.exists():
        return target
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    if any(Path(source).exists() and target.samefile(source) for source in inputs):
        raise InputError(f"{target.name} is an input of this run, and is never written over. Choose another name.")
    if target.suffix.lower() == ".gpkg":
        check_not_in_use(target)
    if not overwrite and target.stat().st_size and not is_ours(target):
        raise InputError(
            f"{target.name} exists, and fishnet did not write it. Choose another name, or pass --overwrite."
        )
    return target


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path beside `path` to write to; it takes that file's place only once it is whole."""
    path = path.resolve()
    beside = path.with_name(f".fishnet-{uuid.uuid4().hex[:8]}.part{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        beside.touch()  # fails now, with a plain cause, if the folder cannot be written
        beside.unlink()
        yield beside
        with beside.open("rb+") as file:
            os.fsync(file.fileno())
        if path.suffix.lower() == ".gpkg" and path.exists():
            check_not_in_use(path)
        try:
            beside.replace(path)
        except PermissionError:
            raise _in_use(path) from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}. Choose another folder.") from None
    finally:
        for suffix in ("", "-journal", "-wal", "-shm"):
            with suppress(OSError):
                Path(f"{beside}{suffix}").unlink()
