"""Steps over the types of R that rdata does not always read, and that functions and workspaces hold.

The format is that of "R Internals" (R Core Team), section 1.8.
"""

import io
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectInfo, RObjectType
from rdata.parser._xdr import ParserXDR

_BYTE_CODE = 21
_WEAK_REFERENCE = 23
_RAW = 24
_PERSISTENT = 247
_PACKAGE = 248
_BASE_NAMESPACE = 250
_UNBOUND = 252
_SKIPPED = (_BYTE_CODE, _WEAK_REFERENCE, _RAW, _PERSISTENT, _PACKAGE, _BASE_NAMESPACE, _UNBOUND)
# The types of the constants in byte code.
_LINKS = (2, 6)
_LINKS_WITH_ATTRIBUTES = (239, 240)
_REPEAT = 243
_TO_BE_REPEATED = 244
_HAS_ATTRIBUTES = 1 << 9


class WorkspaceParser(ParserXDR):
    """Reads each object of such a type as NULL."""

    @classmethod
    def of(cls, stream: bytes) -> "WorkspaceParser":
        return cls(
            memoryview(stream), expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP
        )

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        flags = self.parse_int()
        if flags & 0xFF in _SKIPPED:
            return self._skip(flags, references)
        self.file.seek(-4, io.SEEK_CUR)
        return super().parse_R_object(references)

    def _skip(self, flags: int, references: list[RObject]) -> RObject:
        null = RObject(RObjectInfo(RObjectType.NILVALUE, False, False, False, 0, 0), None, None)
        kind = flags & 0xFF
        if kind == _BYTE_CODE:
            self.parse_int()  # the number of constants that are repeated
            self._skip_constant(_BYTE_CODE, references)
        if kind == _RAW:
            self.parse_string(self.parse_int())
        if kind in (_PERSISTENT, _PACKAGE):
            self.parse_int()  # always 0
            for _ in range(self.parse_int()):
                self.parse_R_object(references)
        if kind in (_WEAK_REFERENCE, _PERSISTENT, _PACKAGE):
            references.append(null)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return null

    def _skip_constant(self, kind: int, references: list[RObject]) -> None:
        if kind == _TO_BE_REPEATED:
            self.parse_int()
            kind = self.parse_int()
        if kind == _REPEAT:
            self.parse_int()
            return
        if kind in _LINKS_WITH_ATTRIBUTES:
            self.parse_R_object(references)
        self.parse_R_object(
            references
        )  # the instructions, the tag of a link, or any other constant
        if kind == _BYTE_CODE:
            parts = self.parse_int()
        else:
            parts = 2 if kind in _LINKS + _LINKS_WITH_ATTRIBUTES else 0
        for _ in range(parts):
            self._skip_constant(self.parse_int(), references)
