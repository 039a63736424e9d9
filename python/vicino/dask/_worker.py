"""What a task may use of the machine that it runs on."""

import tempfile
from typing import Any, NamedTuple

import dask.config
from dask.system import CPU_COUNT
from distributed import Worker, get_client, get_worker
from distributed.core import Status
from distributed.system import MEMORY_LIMIT

# The rest of a thread's share is for Python, for chunks, and for data on its way between workers.
LIBRARY_PART = 4
LEAST_BUDGET = 48 << 20


class Capacity(NamedTuple):
    threads: int
    memory_per_thread: int


def _memory_per_thread(limit: int | None, threads: int) -> int:
    """Where no limit is set, other workers may be using every other core."""
    return int(limit // threads if limit else MEMORY_LIMIT // max(threads, CPU_COUNT))


def cluster_capacity() -> Capacity:
    """Of the default client's workers, or of this machine if there are none."""
    try:
        workers = get_client().scheduler_info(n_workers=-1)["workers"].values()
    except ValueError:
        workers = []
    limits = [(worker["memory_limit"], worker["nthreads"]) for worker in workers]
    limits = limits or [(None, CPU_COUNT)]
    return Capacity(
        sum(threads for _, threads in limits), min(_memory_per_thread(*pair) for pair in limits)
    )


def library_resources() -> dict[str, Any]:
    """The options of one search. A worker runs as many tasks at once as it has threads."""
    try:
        worker = get_worker()
    except ValueError:
        share = _memory_per_thread(None, CPU_COUNT)
    else:
        share = _memory_per_thread(worker.memory_manager.memory_limit, worker.state.nthreads)
    budget = max(share // LIBRARY_PART, LEAST_BUDGET)
    return {"memory": budget, "threads": 1, "temp_dir": local_directory()}


def process_worker() -> Worker | None:
    """The worker that has this process to itself. Unlike get_worker(), it is also found while data
    arrives or is spilled, which happens outside any task."""
    workers = [worker for worker in Worker._instances if worker.status != Status.closed]
    return workers[0] if len(workers) == 1 else None


def local_directory() -> str:
    """Dask removes a worker's directory when it closes, or after a kill when another starts."""
    worker = process_worker()
    if worker is not None:
        return str(worker.local_directory)
    return str(dask.config.get("temporary-directory", None) or tempfile.gettempdir())
