"""Many cases, each in a folder of its own. A finished one is not run again unless its inputs changed."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fe_fatigue.errors import InputError
from fe_fatigue.io.case import Case, parse_case
from fe_fatigue.io.folder import read_summary, safe_name
from fe_fatigue.io.inputs import fingerprint
from fe_fatigue.io.toml import override
from fe_fatigue.io.write import plain
from fe_fatigue.runtime.progress import Progress, silent
from fe_fatigue.study.batch.pools import ClusterPool, LocalPool, Pool


@dataclass(frozen=True)
class Outcome:
    """One point of a batch: its overrides, and its `result.json` or why it has none."""

    values: Mapping[str, Any]
    folder: str
    summary: dict[str, Any] | None = None
    error: str | None = None

    def get(self, dotted: str) -> Any:
        value: Any = self.summary
        for key in dotted.split("."):
            value = value.get(key) if isinstance(value, dict) else None
        return value


@dataclass(frozen=True)
class Batch:
    """Variants of the case `keys`, whose files are named from `folder`, with results under `output`."""

    keys: Mapping[str, Any]
    folder: Path
    output: Path
    pool: Pool
    progress: Progress

    def case(self, values: Mapping[str, Any]) -> Case:
        return parse_case(override(self.keys, values), self.folder, "")

    def run(self, points: list[dict[str, Any]], stage: str = "Running the cases") -> list[Outcome]:
        """Points that differ only in load should follow each other, so that a worker reuses its mesh."""
        names = [_folder_name(point) for point in points]
        errors: dict[str, str | None] = {}
        pending: dict[str, Case] = {}
        for name, point in zip(names, points, strict=True):
            try:
                if not _is_current(self.output / name, case := self.case(point)):
                    pending[name] = case
            except InputError as error:
                errors[name] = str(error)
        reused = len(set(names)) - len(pending) - len(errors)
        stage += f" ({reused} of {len(points)} already done)" * (reused > 0)
        self.progress(stage, 0)
        tasks = [(case, self.output / name) for name, case in pending.items()]
        for done, (index, problem) in enumerate(self.pool.run(tasks) if tasks else [], start=1):
            errors[list(pending)[index]] = problem
            self.progress(stage, done / len(tasks))
        return [
            Outcome(
                point, name, None if errors.get(name) else read_summary(self.output / name), errors.get(name)
            )
            for name, point in zip(names, points, strict=True)
        ]


def _folder_name(point: Mapping[str, Any]) -> str:
    """Readable, and the same in every sweep that holds the point."""
    words = "_".join(
        f"{value:.6g}" if isinstance(value, float) else str(value)
        for value in point.values()
        if not isinstance(value, dict)
    )
    mark = hashlib.sha256(json.dumps(plain(point), sort_keys=True, default=str).encode()).hexdigest()[:8]
    return f"runs/{safe_name(words.replace('.', 'p').replace(' ', ''))[:60]}-{mark}"


def _is_current(folder: Path, case: Case) -> bool:
    try:
        summary = read_summary(folder)
    except InputError:
        return False
    return summary.get("fingerprint") == fingerprint(case) and all(
        (folder / name).is_file() for name in summary["files"]
    )


@contextmanager
def open_batch(
    keys: Mapping[str, Any],
    folder: Path,
    output: Path,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Iterator[Batch]:
    if workers is not None and workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}.")
    with closing(ClusterPool(scheduler) if scheduler else LocalPool(workers)) as pool:
        yield Batch(keys, folder, output, pool, progress or silent)
