"""The two ways a job ends without a result, and the warnings and notes that travel with one."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the key or line, and the mend. Exit code 2."""


class AnalysisError(RuntimeError):
    """The input is sound but has no answer, or none was reached. Exit code 1."""


class Overload(AnalysisError):
    """The part fails at once under the load. A search for a load takes this for a life of zero."""

    @staticmethod
    def is_told_by(message: str) -> bool:
        """Only the message comes back from another process, so each starts with this word."""
        return message.startswith("overload")


class FatigueWarning(UserWarning):
    """A result stands, with a reservation."""


_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def warn(message: str) -> None:
    """Hand a reservation to the enclosing `collect_warnings`, or else to Python's warnings."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, FatigueWarning, stacklevel=2)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collect_warnings(*, forward: bool = False) -> Iterator[list[str]]:
    """Gather each distinct warning of the block; `forward` also hands them to an enclosing block."""
    outer = _collected.get()
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
        if forward and outer is not None:
            outer.extend(message for message in collected if message not in outer)


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Put the name of a file before any input error of the block that does not start with it."""
    try:
        yield
    except InputError as error:
        if not source or str(error).startswith(str(source)):
            raise
        raise InputError(f"{source}: {error}") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest known one, or else the choice."""
    names = {name.lower(): name for name in known}
    if close := get_close_matches(word.lower(), names, n=1):
        return f"Did you mean '{names[close[0]]}'?"
    listed = ", ".join(list(names.values())[:20]) + (", ..." if len(names) > 20 else "")
    return f"Choose from: {listed}." if names else "There is none to choose from."


def gathered_warnings() -> list[str]:
    """What the enclosing `collect_warnings` holds so far."""
    return list(_collected.get() or [])


_noted: ContextVar[tuple[list[str], ...]] = ContextVar("notes", default=())


def note(message: str) -> None:
    """Say in one line what was chosen for the user, to every enclosing `collect_notes`. It is no doubt."""
    for notes in _noted.get():
        if message not in notes:
            notes.append(message)


@contextmanager
def collect_notes() -> Iterator[list[str]]:
    notes: list[str] = []
    token = _noted.set((*_noted.get(), notes))
    try:
        yield notes
    finally:
        _noted.reset(token)


def gathered_notes() -> list[str]:
    """What the innermost `collect_notes` holds so far."""
    return list(_noted.get()[-1]) if _noted.get() else []


@contextmanager
def silenced() -> Iterator[None]:
    """Drop the warnings and the notes of a trial."""
    token = _noted.set(())
    try:
        with collect_warnings():
            yield
    finally:
        _noted.reset(token)
