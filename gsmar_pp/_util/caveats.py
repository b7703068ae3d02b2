"""The package's warnings: their classes, their codes, and how they are issued.

Code decides by a warning's `code`, never by its words. The codes are public, so none may change.
docs/warnings.md explains each.
"""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from typing import Any, Self

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class FitWarning(UserWarning):
    """A reason to doubt the data or a result. The result's `warnings` keeps its text and code.

    Attributes
    ----------
    code : str
        A word for the cause, such as "unit_root" or "rivals", that is the same in every release.
    """

    __module__ = "gsmar_pp"
    code = "other"


class DataWarning(FitWarning):
    """A FitWarning about the series, their dates or the file that held them."""

    __module__ = "gsmar_pp"


class SearchWarning(FitWarning):
    """A FitWarning about the maxima of the likelihood, their soundness or their identification."""

    __module__ = "gsmar_pp"


class AccuracyWarning(FitWarning):
    """A FitWarning about standard errors, chains or Monte Carlo error."""

    __module__ = "gsmar_pp"


class Code(Enum):
    """Each cause of a warning, with its word and the class that it is raised as."""

    UNIT_ROOT = "unit_root", DataWarning
    OUTLIERS = "outliers", DataWarning
    CONSTANT_STRETCH = "constant_stretch", DataWarning
    TRIMMED_ROWS = "trimmed_rows", DataWarning
    BLANK_HOLIDAYS = "blank_holidays", DataWarning
    ROW_ORDER = "row_order", DataWarning
    ASSUMED_DATES = "assumed_dates", DataWarning
    BY_POSITION = "by_position", DataWarning
    SIZE_FOR_EACH = "size_for_each", DataWarning
    NOTHING_EXCLUDED = "nothing_excluded", DataWarning
    EXCLUDED_HISTORY = "excluded_history", DataWarning
    MISSING_IN_SUMS = "missing_in_sums", DataWarning
    WRONG_UNITS = "wrong_units", DataWarning
    PRIOR_DROPPED = "prior_dropped", DataWarning
    CALENDAR_NOT_SAVED = "calendar_not_saved", DataWarning
    CHANGED_R_OBJECT = "changed_r_object", DataWarning
    MISSING_GLYPHS = "missing_glyphs", DataWarning
    LEFT_OUT = "left_out", DataWarning
    ASSUMED_LAYOUT = "assumed_layout", DataWarning
    ASSUMED_ENCODING = "assumed_encoding", DataWarning
    MISSING_CODE = "missing_code", DataWarning
    SIMILAR_LABELS = "similar_labels", DataWarning

    UNSOUND = "unsound", SearchWarning
    HIGHER_UNSOUND = "higher_unsound", SearchWarning
    RIVALS = "rivals", SearchWarning
    FEW_HITS = "few_hits", SearchWarning
    WORK_LIMIT = "work_limit", SearchWarning
    INTERRUPTED = "interrupted", SearchWarning
    NEAR_UNIT_ROOT = "near_unit_root", SearchWarning
    LARGE_DF = "large_df", SearchWarning
    DF_NEAR_TWO = "df_near_two", SearchWarning
    REGIME_BREAK = "regime_break", SearchWarning
    RELABELLED = "relabelled", SearchWarning
    BINDING_SIGN = "binding_sign", SearchWarning
    UNIDENTIFIED_IMPACT = "unidentified_impact", SearchWarning
    UNIDENTIFIED_SHOCKS = "unidentified_shocks", SearchWarning
    CLOSE_LAMBDAS = "close_lambdas", SearchWarning
    WEAK_INSTRUMENT = "weak_instrument", SearchWarning
    SELDOM_SEEN = "seldom_seen", SearchWarning
    EMPTY_DRAWS = "empty_draws", SearchWarning
    GRID_EDGE = "grid_edge", SearchWarning
    OTHER_MAXIMUM = "other_maximum", SearchWarning
    NOT_NESTED = "not_nested", SearchWarning
    FALLBACK = "fallback", SearchWarning
    FAILED_FITS = "failed_fits", SearchWarning

    NO_STD_ERRORS = "no_std_errors", AccuracyWarning
    AT_BOUND = "at_bound", AccuracyWarning
    TEST_AT_MODE = "test_at_mode", AccuracyWarning
    POOR_NORMAL = "poor_normal", AccuracyWarning
    DIVERGENCES = "divergences", AccuracyWarning
    UNSETTLED_CHAINS = "unsettled_chains", AccuracyWarning
    MODE_MASSES = "mode_masses", AccuracyWarning
    MODES_LEFT_OUT = "modes_left_out", AccuracyWarning
    FEW_PATHS = "few_paths", AccuracyWarning
    UNSTABLE_SCALE = "unstable_scale", AccuracyWarning
    FEW_REPLICATES = "few_replicates", AccuracyWarning
    FEW_ROTATIONS = "few_rotations", AccuracyWarning
    TRADED_REGIMES = "traded_regimes", AccuracyWarning
    INCREDIBLE_SHOCKS = "incredible_shocks", AccuracyWarning
    UNDETERMINED_BASELINE = "undetermined_baseline", AccuracyWarning
    WORKER_ERRORS = "worker_errors", AccuracyWarning

    OTHER = "other", FitWarning  # of a saved file, whose cause this release does not know

    category: type[FitWarning]

    def __new__(cls, word: str, category: type[FitWarning]) -> Self:
        member = object.__new__(cls)
        member._value_ = word
        member.category = category
        return member


class Caveat(str):
    """The text of a warning, which also knows its cause. Users see it as a string with a `code`."""

    cause: Code

    def __new__(cls, cause: Code, text: str) -> Self:
        caveat = super().__new__(cls, text)
        caveat.cause = cause
        return caveat

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Caveat, (self.cause, str(self))

    @property
    def code(self) -> str:
        return str(self.cause.value)


_collection: ContextVar[list[Caveat] | None] = ContextVar("collection", default=None)


@contextmanager
def collecting() -> Iterator[list[Caveat]]:
    """This thread's warnings go into the list, and are not issued."""
    found: list[Caveat] = []
    token = _collection.set(found)
    try:
        yield found
    finally:
        _collection.reset(token)


def warn(cause: Code, text: str) -> None:
    """Issues a warning that points at the caller's line, not ours."""
    if (found := _collection.get()) is not None:
        found.append(Caveat(cause, text))
        return
    level = 1
    frame = sys._getframe()  # noqa: SLF001
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level += 1
        frame = frame.f_back
    warning = cause.category(str(text))
    warning.code = cause.value
    warnings.warn(warning, stacklevel=level)


def warn_all(caveats: Iterable[Caveat]) -> None:
    for caveat in caveats:
        warn(caveat.cause, caveat)
