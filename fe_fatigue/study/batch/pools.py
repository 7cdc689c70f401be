"""Where the cases of a batch run: in local processes, or on a Dask cluster."""

import contextlib
import json
import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any, Protocol

from fe_fatigue.errors import AnalysisError, InputError
from fe_fatigue.io.case import Case
from fe_fatigue.io.folder import result_folder
from fe_fatigue.io.inputs import code_fingerprint, fingerprint, portable
from fe_fatigue.runtime import threads
from fe_fatigue.study.batch.worker import Job, run_remote

Task = tuple[Case, Path]


class Pool(Protocol):
    def run(self, tasks: list[Task]) -> Iterator[tuple[int, str | None]]:
        """Write each task's result folder. Yields the index of each as it ends, with its error if any."""
        ...

    def close(self) -> None: ...


class LocalPool:
    """Worker processes that share the cores. One that dies costs only the case that it held.

    They start from a fresh interpreter, so a user's script needs no `if __name__ == "__main__"`.
    """

    def __init__(self, workers: int | None) -> None:
        self._most = workers or threads.cores()
        self._idle = queue.SimpleQueue[subprocess.Popen[bytes]]()
        self._all: list[subprocess.Popen[bytes]] = []
        self._closed = False

    def _start(self, count: int) -> subprocess.Popen[bytes]:
        environment = {"FE_FATIGUE_THREADS": str(max(1, threads.cores() // count)), **os.environ}
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        command = [sys.executable, "-P", "-c", "from fe_fatigue.study.batch.worker import serve; serve()"]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._all.append(
            process := subprocess.Popen(command, env=environment, start_new_session=True, **pipes)
        )
        return process

    def _one(self, task: Task, count: int) -> str | None:
        if self._closed:
            return "stopped"
        try:
            process = self._idle.get_nowait()
        except queue.Empty:
            process = self._start(count)
        assert process.stdin is not None and process.stdout is not None
        try:
            pickle.dump(Job(task[0].restated(), task[0].folder, task[1]), process.stdin)
            process.stdin.flush()
            error = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            process.kill()
            return (
                f"the worker was killed (exit code {process.wait()}), perhaps for lack of memory. Try fewer "
                "--workers."
            )
        self._idle.put(process)
        return error

    def run(self, tasks: list[Task]) -> Iterator[tuple[int, str | None]]:
        count = min(self._most, len(tasks))
        feeders = ThreadPoolExecutor(count)
        try:
            futures = {feeders.submit(self._one, task, count): index for index, task in enumerate(tasks)}
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            feeders.shutdown(wait=False, cancel_futures=True)

    def close(self) -> None:
        self._closed = True
        for process in self._all:
            process.kill()
            with contextlib.suppress(OSError), process:  # closes its pipes, and waits
                pass


class ClusterPool:
    """Inputs travel to the workers and results back, so no file system need be shared."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask. Run: pip install "fe-fatigue[cluster]"') from None
        try:
            self._client = Client(address, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}). Check the address."
            ) from None

    def run(self, tasks: list[Task]) -> Iterator[tuple[int, str | None]]:
        import distributed

        futures, marks = {}, [fingerprint(case) for case, _ in tasks]
        for index, (case, output) in enumerate(tasks):
            keys, folder, files = portable(case)
            futures[
                self._client.submit(
                    run_remote, Job(keys, folder, output, files), code_fingerprint(), pure=False
                )
            ] = index
        for future in distributed.as_completed(futures, loop=self._client.loop):
            index = futures.pop(future)
            try:
                answer = future.result()
            except Exception as error:  # the scheduler gave up on a job that kept killing its workers
                answer = f"the cluster lost this case ({type(error).__name__}: {error})"
            yield index, answer if isinstance(answer, str) else _store(*tasks[index], marks[index], answer)

    def close(self) -> None:
        self._client.close()


def _store(case: Case, output: Path, mark: str, files: dict[str, bytes]) -> str | None:
    summary = json.loads(files.pop("result.json"))
    try:
        with result_folder(output) as folder:
            for name in summary["files"]:
                folder.write(Path(name).name, files[name])
            folder.publish(summary | {"case": case.resolved(), "fingerprint": mark})
    except (AnalysisError, InputError) as error:
        return str(error)
    return None
