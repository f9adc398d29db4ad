"""Running independent tasks on this computer's cores, or on a Dask cluster."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from fishnet.errors import InputError
from fishnet.progress import stay_silent, working

T = TypeVar("T")
_local = threading.local()


def cancellation() -> threading.Event | None:
    """The event that is set when the local tasks of which this thread runs one are abandoned."""
    return getattr(_local, "cancel", None)


def _begin_worker(cancel: threading.Event) -> None:
    _local.cancel = cancel
    stay_silent()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def meanwhile(task: Callable[[], T]) -> Future[T]:
    """Start a task beside the caller's own work. It pays where both spend their time in numpy or Arrow."""
    pool = ThreadPoolExecutor(1, initializer=stay_silent)
    try:
        return pool.submit(task)
    finally:
        pool.shutdown(wait=False)


def run_all(
    task: Callable[[Any, Any], T],
    shared: Any,
    items: Sequence[Any],
    label: str,
    scheduler: str | None = None,
    most_at_once: int = 8,
) -> list[T]:
    """Return `task(shared, item)` for each item, in order. On a cluster, a lost worker's tasks run again."""
    if scheduler:
        return _on_cluster(task, shared, items, label, scheduler)
    cancel = threading.Event()
    pool = ThreadPoolExecutor(min(cores(), most_at_once), initializer=_begin_worker, initargs=(cancel,))
    try:
        futures = [pool.submit(task, shared, item) for item in items]

        def finished(future: Any) -> bool:
            return not wait([future], timeout=0.1).not_done

        return _collect(futures, finished, label)
    finally:
        cancel.set()
        pool.shutdown(wait=False, cancel_futures=True)


def _collect(futures: Iterable[Any], finished: Callable[[Any], bool], label: str) -> list[Any]:
    futures = list(futures)
    with working(label, len(futures)) as work:
        for future in futures:
            while not finished(future):
                pass
            future.result()  # an error ends the wait at once
            work.done += 1
        return [future.result() for future in futures]


def _itself(value: T) -> T:
    return value


def _on_cluster(task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any], label: str, address: str) -> list[T]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout="10s", set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with 'dask scheduler', or check the address."
        ) from None
    with client:
        # As a task rather than scattered data, so that it outlives the worker that held it.
        common = client.submit(_itself, _Opaque(shared), pure=False)
        futures = [client.submit(_unpacked, task, common, _Opaque(item), pure=False) for item in items]

        def finished(future: Any) -> bool:
            if not future.done():
                time.sleep(0.05)
            return bool(future.done())

        return _collect(futures, finished, label)


class _Opaque:
    """Keeps Dask from looking inside a value for tasks of its own."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unpacked(task: Callable[[Any, Any], T], shared: _Opaque, item: _Opaque) -> T:
    stay_silent()
    return task(shared.value, item.value)
