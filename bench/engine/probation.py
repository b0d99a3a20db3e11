"""Giving up on a method that dies or hangs on every trial, by a rule that no chunking can change."""

from collections import defaultdict
from collections.abc import Iterable

from .evaluate import NO_PATIENTS, ONE_ARM

FIRST_TRIALS = 8
"""A cell is given up if its method survives none of these."""

KILLED, TIMED_OUT = "killed its", "timed out:"


class Probation:
    """Each cell's verdict, from the notes of its first replicates, whether stored earlier or new."""

    def __init__(self) -> None:
        self._notes: dict[int, dict[int, str]] = defaultdict(dict)
        self._verdicts: dict[int, str | None] = {}

    def add(self, cell: int, notes: Iterable[tuple[int, str | None]]) -> None:
        if cell in self._verdicts:
            return
        known = self._notes[cell]
        known |= {replicate: note or "" for replicate, note in notes}
        called = [note for _, note in sorted(known.items()) if note not in (NO_PATIENTS, ONE_ARM)]
        if not all(note.startswith((KILLED, TIMED_OUT)) for note in called):
            self._verdicts[cell] = None
        elif len(known) == FIRST_TRIALS:
            enough = 2 * len(called) >= FIRST_TRIALS
            note = enough and f"not run, as it finished none of the first {FIRST_TRIALS} trials: {called[0]}"
            self._verdicts[cell] = note or None

    def pending(self, cell: int) -> bool:
        return cell not in self._verdicts

    def failing(self, cell: int) -> bool:
        """Pending, with nothing but failures so far."""
        return self.pending(cell) and bool(self._notes[cell])

    def given_up(self, cell: int) -> str | None:
        """The note for the rest of the cell's rows."""
        return self._verdicts.get(cell)
