"""The limit on how much data one table may have. It counts unpacked bytes, over all of the table's files."""

from __future__ import annotations

from priooh._errors import ModelError


class SizeLimit:
    """How many bytes are allowed, and how many of them earlier files have used."""

    def __init__(self, allowed: int) -> None:
        self.allowed = allowed
        self._used = 0

    @property
    def left(self) -> int:
        """The most bytes that the next file may have."""
        return self.allowed - self._used

    def check(self, size: int) -> None:
        """Refuse a file that has this many bytes, if it does not fit."""
        if size > self.left:
            subject = "the files are too large together" if self._used else "the file is too large"
            raise ModelError(f"{subject}: the limit is {self.allowed:,} bytes, unpacked")

    def use(self, size: int) -> None:
        """Count a file of this size, or refuse it."""
        self.check(size)
        self._used += size
