"""Working out runs on Dask: on local workers, or on those of a scheduler that is given."""

import logging
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from secrets import token_hex
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, as_completed
from distributed.client import FutureCancelledError

from heatshift.errors import HeatshiftError, InputError

from ..study.inputs import StudyInputs, Variant
from .one_run import Row, code_digest, rows_of

# Whoever can reach a Dask port can run code through it, and its own default for the status pages
# is every interface.
_LOOPBACK = "127.0.0.1"
_ADDRESS = re.compile(r"((tcp|tls)://)?[^/\s]+:\d{1,5}")
_CONNECT_WITHIN_S = 10


@contextmanager
def connect(scheduler: str | None, workers: int | None, runs: int) -> Iterator[Any]:
    """Give a client of the scheduler, or of a local cluster with no more workers than runs."""
    if scheduler is not None and not _ADDRESS.fullmatch(scheduler):
        raise InputError(f"--scheduler must be like tcp://HOST:PORT, not {scheduler!r}")
    with ExitStack() as stack:
        # The client repeats, with tracebacks, what reaches the user as one line.
        logging.disable(logging.ERROR)
        stack.callback(logging.disable, logging.NOTSET)
        stack.enter_context(
            dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})
        )
        where = scheduler or stack.enter_context(_local_cluster(min(workers or CPU_COUNT, runs)))
        try:
            client = Client(where, timeout=_CONNECT_WITHIN_S, set_as_default=False)
        except (OSError, ValueError):
            raise HeatshiftError(f"cannot reach a Dask scheduler at {scheduler}") from None
        yield stack.enter_context(client)


def _local_cluster(workers: int) -> Any:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=f"{_LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
        # Each worker has a core of its own, and nothing to spill if memory runs short.
        env={"NUMBA_NUM_THREADS": "1"},
        memory_limit=0,
        # Ctrl-C reaches workers too. The command stops them, so they need print no traceback.
        preload=["import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"],
    )


def work_out(
    client: Any, inputs: StudyInputs, variants: Mapping[str, Variant], say: Callable[[str], None]
) -> Iterator[tuple[str, list[Row]]]:
    """Yield each run's key and rows as it finishes."""
    if not client.nthreads():
        say("The scheduler has no workers yet. The sweep starts when one joins.")
    sweep = token_hex(8)
    # A task, not scattered data, because the scheduler can make it again if its worker is killed.
    shared = client.submit(_unchanged, inputs, key=f"inputs-{sweep}")
    futures = {
        client.submit(rows_of, shared, variant, code_digest(), key=f"run-{sweep}{key}"): key
        for key, variant in variants.items()
    }
    for future in as_completed(futures, loop=client.loop):
        key = futures.pop(future)
        try:
            rows = future.result()
        except KilledWorker:
            raise HeatshiftError("a run kept killing its workers: try fewer homes") from None
        except FutureCancelledError:
            raise HeatshiftError("the scheduler has gone; the same command resumes") from None
        except (ImportError, RuntimeError) as error:
            raise HeatshiftError(
                f"the scheduler and each worker need this version of Heatshift: {error}"
            ) from None
        future.release()
        yield key, rows


def _unchanged(inputs: StudyInputs) -> StudyInputs:
    return inputs
