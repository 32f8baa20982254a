"""Which display formats of Stata, SPSS and SAS make a number a date or a length of time."""

from __future__ import annotations

import re
from dataclasses import replace

from coarseipw._tables.column import Column

_DAY = 86_400
_FROM_1960, _FROM_1582 = -3_653, -141_428  # in days since 1970
_SAS_DATES = (
    "DATE|DAY|DOWNAME|JULDAY|JULIAN|MINGUO|MONNAME|MONTH|MONYY|NENGO|QTRR?|WEEKDAT[EX]|WEEKDAY"
    "|WEEK[UVW]|WORDDAT[EX]|YEAR|YYMON|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?"
    "|(B|E|IS)8601DA|NLDATE[A-Z]*|EURDF(DD|DE|MY|WDX|WKX)"
)
_SAS_MOMENTS = (
    "DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(B|E|IS)8601(D[TNXZ]|LX)"
    "|NLDATM[A-Z]*|EURDFDT"
)
_SAS_LENGTHS = "TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(B|E|IS)8601(T[MXZ]|LZ)|NLTIM(E|AP)"
_SAS_NUMBERS = (
    "BESTD?|BESTX|BINARY|COMMAX?|D|DOLLARX?|E|EUROX?|F|FLOAT|FRACT|HEX|NEGPAREN|NL[A-Z]+|NUMX"
    "|OCTAL|ODDSR|PERCENTN?|PVALUE|ROMAN|SSN|WORD[FS]|YEN|Z"
)
_WIDTH = r"[\d.]*"
# The first pattern that fits, the units in a day, and day zero, which a length of time lacks.
_FORMATS: dict[str, list[tuple[str, int, int | None]]] = {
    "Stata": [
        (r"%-?t[cC][Hh]{2}[:.MmSs_aApP]*", 1000 * _DAY, None),
        (r"%-?t[cC].*", 1000 * _DAY, _FROM_1960),
        (r"%-?t?d.*", 1, _FROM_1960),
    ],
    "SPSS": [
        (f"[DM]?TIME{_WIDTH}", _DAY, None),
        (f"([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR){_WIDTH}", _DAY, _FROM_1582),
    ],
    "SAS": [
        (f"(?i)({_SAS_LENGTHS}){_WIDTH}", _DAY, None),
        (f"(?i)({_SAS_MOMENTS}){_WIDTH}", _DAY, _FROM_1960),
        (f"(?i)({_SAS_DATES}){_WIDTH}", 1, _FROM_1960),
    ],
}


def in_days(column: Column, program: str, display: str) -> Column:
    """The stored numbers as dates or lengths of time, if the format `display` shows them so."""
    for pattern, per_day, day_zero in _FORMATS[program]:
        if re.fullmatch(pattern, display):
            days = (column.values + (day_zero or 0) * per_day) / per_day
            is_date = day_zero is not None
            return replace(column, values=days, is_date=is_date, is_duration=not is_date)
    return column


def is_users_format(display: str) -> bool:
    """Whether a SAS format is none of the program's own, and so names value labels."""
    own = "|".join([_SAS_NUMBERS, _SAS_DATES, _SAS_MOMENTS, _SAS_LENGTHS])
    return not re.fullmatch(f"(?i)({own}|NULL|){_WIDTH}", display)
