from collections.abc import Iterable, Sequence
from os import PathLike
from typing import final, overload

from typing_extensions import Self, TypeAlias

from ._results import Match, Report

_Path: TypeAlias = str | PathLike[str]
_Text: TypeAlias = str | bytes | bytearray
_Qualities: TypeAlias = _Text | Iterable[int] | None
_Option: TypeAlias = bool | float | _Path | Sequence[float | _Path] | None

__all__ = ["OPTIONS", "Aligner", "Hit", "Index", "__version__", "run"]
__version__: str
OPTIONS: tuple[str, ...]

@final
class Hit:
    def __new__(
        cls,
        contig: str,
        start: int,
        end: int,
        reverse: bool,
        mapq: int,
        cigar: str,
        score: int,
        edits: int,
        proper_pair: bool,
        secondary: bool,
    ) -> Self: ...
    @property
    def contig(self) -> str: ...
    @property
    def start(self) -> int: ...
    @property
    def end(self) -> int: ...
    @property
    def reverse(self) -> bool: ...
    @property
    def mapq(self) -> int: ...
    @property
    def cigar(self) -> str: ...
    @property
    def score(self) -> int: ...
    @property
    def edits(self) -> int: ...
    @property
    def proper_pair(self) -> bool: ...
    @property
    def secondary(self) -> bool: ...

@final
class Index:
    def __new__(
        cls, reference: _Path, *, bisulfite: bool = False, mmap: bool = False, threads: int | None = None
    ) -> Self: ...
    @staticmethod
    def build(
        fasta: _Path,
        *,
        variants: _Path | Sequence[_Path] | None = None,
        min_frequency: float | None = None,
        bisulfite: bool = False,
        threads: int | None = None,
    ) -> Index: ...
    def save(self, path: _Path) -> None: ...
    @property
    def contigs(self) -> list[tuple[str, int]]: ...
    def count(self, pattern: _Text, mismatches: int = 0) -> int: ...
    def locate(self, pattern: _Text, mismatches: int = 0) -> list[Match]: ...
    def extract(self, region: str) -> str: ...

@final
class Aligner:
    def __new__(cls, reference: Index | _Path, **options: _Option) -> Self: ...
    @property
    def index(self) -> Index: ...
    def align(self, read: _Text, qualities: _Qualities = None, *, name: _Text | None = None) -> list[Hit]: ...
    def align_pair(
        self,
        read: _Text,
        mate: _Text,
        qualities: _Qualities = None,
        mate_qualities: _Qualities = None,
        *,
        name: _Text | None = None,
    ) -> tuple[list[Hit], list[Hit]]: ...
    @overload
    def align_many(
        self,
        reads: Iterable[_Text],
        mates: None = None,
        *,
        qualities: Iterable[_Qualities] | None = None,
        names: Iterable[_Text] | None = None,
    ) -> list[list[Hit]]: ...
    @overload
    def align_many(
        self,
        reads: Iterable[_Text],
        mates: Iterable[_Text],
        *,
        qualities: Iterable[_Qualities] | None = None,
        mate_qualities: Iterable[_Qualities] | None = None,
        names: Iterable[_Text] | None = None,
    ) -> list[tuple[list[Hit], list[Hit]]]: ...

def run(
    reference: Index | _Path, reads: _Path | None = None, mates: _Path | None = None, **options: _Option
) -> Report: ...
