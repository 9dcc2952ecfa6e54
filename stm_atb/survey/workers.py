"""Examines recordings in processes on this machine, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from queue import Empty, SimpleQueue
from typing import Any

from stm_atb.core.errors import InputError
from stm_atb.files.text import printable
from stm_atb.files.warning import Warn
from stm_atb.survey.archive import Entry
from stm_atb.survey.findings import Findings, Job, examine

Result = tuple[Entry, Findings] | None
"""A recording and its findings. None is a beat while there are none, which keeps progress alive."""
Results = Generator[Result, None, None]

_BEAT_S = 0.2
_CONNECT_S = 10
_DIED = "the worker died each time that it decoded this file"


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_this_machine(entries: Sequence[Entry], job: Job, processes: int) -> Results:
    """A worker that dies takes its pool along. The files in hand then run alone, to find the one that is to blame."""
    waiting = deque(entries)
    while waiting:
        suspects = yield from _in_a_pool(waiting, job, min(processes, len(waiting)))
        for entry in suspects:
            if (yield from _in_a_pool(deque([entry]), job, 1)):
                yield entry, Findings(error=_DIED)


def _in_a_pool(waiting: deque[Entry], job: Job, processes: int) -> Generator[Result, None, list[Entry]]:
    """Takes files until there are none or the pool breaks. Returns those that were in hand when it did."""
    in_hand: dict[Future[Findings], Entry] = {}
    with _pool(processes) as pool, suppress(BrokenProcessPool):
        while waiting or in_hand:
            while waiting and len(in_hand) < 2 * processes:
                in_hand[pool.submit(examine, waiting[0].path, job)] = waiting[0]
                waiting.popleft()
            for future in wait(in_hand, _BEAT_S, FIRST_COMPLETED).done:
                findings = future.result()
                yield in_hand.pop(future), findings
            yield None
    return list(in_hand.values())


@contextmanager
def _pool(processes: int) -> Iterator[ProcessPoolExecutor]:
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    with lifeline, held, ProcessPoolExecutor(processes, context, _start_worker, (lifeline,)) as pool:
        try:
            yield pool
        except BaseException:
            held.close()
            raise


def _start_worker(lifeline: Connection) -> None:
    """A worker ends at once when the survey lets go of the lifeline, whether by Ctrl-C or by being killed."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def on_a_cluster(entries: Sequence[Entry], job: Job, address: str, on_warning: Warn) -> Results:
    """The workers must see the files under the same paths. Dask gives the files of a worker that dies to the others."""
    if not entries:
        return
    finished: SimpleQueue[Any] = SimpleQueue()
    with _connect(address) as client:
        if not client.nthreads():
            on_warning(f"{printable(address)}: the scheduler has no workers yet; waiting for them")
        futures = client.map(examine, [entry.path for entry in entries], job=job, pure=False)
        in_hand = {future.key: entry for future, entry in zip(futures, entries, strict=True)}
        for future in futures:
            future.add_done_callback(finished.put)
        while in_hand:
            try:
                future = finished.get(timeout=_BEAT_S)
            except Empty:
                yield None
            else:
                yield in_hand.pop(future.key), _fetched(future.result, address)
                future.release()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'stm-atb[cluster]'") from None
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {printable(address)}: no Dask scheduler answers there ({error})") from None


def _fetched(result: Callable[[], Findings], address: str) -> Findings:
    from distributed import KilledWorker

    try:
        return result()
    except KilledWorker:
        return Findings(error=_DIED)
    except (CancelledError, OSError):
        raise InputError(f"--scheduler {printable(address)}: the cluster was lost; run again to resume") from None
