"""JCAMP-DX: peak tables and evenly spaced data, in any number of blocks, pages or scans."""

import re
from collections.abc import Iterator

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum, Trace
from msevo_core.errors import MsevoError
from msevo_core.readers import limits, units
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.limits import check_cells
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.spectra.jcamp_tables import Ordinates, Pairs
from msevo_core.readers.spectra.peak_lists import number_on

Labels = dict[str, tuple[int, str]]

_TABLES = ("XYDATA", "PEAKTABLE", "XYPOINTS", "DATATABLE")
_LISTS = ("VARNAME", "SYMBOL", "VARDIM", "UNITS", "FIRST", "LAST", "FACTOR")
"""Those of NTUPLES that may go on in the next line."""
_LONGEST_LIST = 1000
_OF_ONE_TABLE = ("NPOINTS", "PAGE", "SCANNUMBER", "RETENTIONTIME", "TIC")
_SIGNATURE = re.compile(r"(?i)## *(?:JCAMP|(?:XY[ _-]?(?:DATA|POINTS)|(?:PEAK|DATA)[ _-]?TABLE) *=)")
_EVEN, _PAIRED = re.compile(r"\((\w)\+\+\((\w)\.\.\2\)\)"), re.compile(r"\((\w)(\w)(?:\.\.\1\2)?\)")
_MASS_UNIT = re.compile(r"M ?/? ?[ZE]\b|DA\b|DALTON|AMU|MASS|THOMSON|TH$|U$")


def recognises(source: Input) -> bool:
    return source.head_text.startswith(("##", "$$")) and _SIGNATURE.search(source.head_text) is not None


def read(source: Input, options: ReadOptions) -> Iterator[Spectrum | Trace | str]:
    labels: Labels = {}
    block: _JcampBlock | None = None
    key, depth, held, assumed = "", 0, 0, False
    for number, whole_line in source.each_line():
        line = whole_line.partition("$$")[0].strip()
        if not line.startswith("##"):
            if block is not None and line:
                block.table.add(number, line)
            elif key in _LISTS and labels[key][1].endswith(",") and len(labels[key][1]) < _LONGEST_LIST:
                labels[key] = labels[key][0], labels[key][1] + line
            continue
        if block is not None:
            yield (item := block.item())
            # Traces stay in memory, and a few repeat counts can stand for any number of points.
            check_cells(0, held := held + (item.x.size if isinstance(item, Trace) else 0))
            labels, block = {name: label for name, label in labels.items() if name not in _OF_ONE_TABLE}, None
        key, _, value = line[2:].partition("=")
        key = re.sub(r"[\s\-/_]", "", key).upper()
        if key == "TITLE":
            labels, depth = {}, depth + 1
        depth -= key == "END"
        if key in _TABLES:
            block = _JcampBlock(labels, value.upper().replace(" ", ""))
            assumed |= block.assumes_seconds
        else:
            labels[key] = number, value.strip()
    # OpenChrom ends a run with its last scan.
    if block is not None and block.text("SCANNUMBER") and block.text("NPOINTS"):
        yield block.item()
        yield Remark("it has no closing ##END=, so nothing shows whether it ends where the run did.")
    elif depth > 0 or block is not None:
        raise MsevoError("it has no closing ##END=, so it is cut short.")
    if assumed:
        yield Remark("its retention times have no unit, and were taken as seconds.")


class _JcampBlock:
    """One table, with the labels above it."""

    def __init__(self, labels: Labels, form: str) -> None:
        self._labels = labels
        if not (match := _EVEN.match(form) or _PAIRED.match(form)):
            raise MsevoError(f"its data is in the form '{form[:30]}', which msevo does not read.")
        self.table = Ordinates() if match.re is _EVEN else Pairs()
        self._symbols = {"X": match[1], "Y": match[2]}
        self._variables = (
            (self.text("SYMBOL") or f"{match[1]},{match[2]},T").upper().replace(" ", "").split(",")
        )
        # A peak table's intensities may be called I, whatever the variable's symbol.
        if match.re is _PAIRED and match[2] == "I" and "I" not in self._variables:
            self._symbols["Y"] = "Y"
        if not set(self._symbols.values()) <= set(self._variables):
            raise MsevoError(f"its table of {form[:30]} has a variable that ##SYMBOL does not name.")
        self._is_scan = "SCANNUMBER" in labels or "RETENTIONTIME" in labels
        self.assumes_seconds = self.text("RETENTIONTIME")[-1:].isdigit()
        self._count = self._number(labels.get("NPOINTS"))
        if match.re is _EVEN and self._count is None:
            self._count = self._needed("NPOINTS", "VARDIM")
        limits.check_points(self._count or 0)

    def text(self, key: str) -> str:
        return self._labels.get(key, (0, ""))[1]

    def item(self) -> Spectrum | Trace:
        x, y = self._points()
        title, unit, kind = (
            self.text("TITLE"),
            self._stated("XUNITS", "UNITS")[1],
            self.text("DATATYPE").upper(),
        )
        unstated = not unit or unit.upper().startswith("ARBITRARY")
        if not (_MASS_UNIT.match(unit.upper()) or (unstated and ("MASS" in kind or self._is_scan))):
            name = ", ".join(filter(None, (title, self.text("PAGE")))) or "trace"
            unit, divisor = units.x_unit(f"({unit.lower()})")
            return Trace(x / divisor, y, name, unit, self._stated("YUNITS", "UNITS", "Y")[1].lower())
        profile = re.search("CONTINU|PROFILE", kind + self.text("DATAFORMAT").upper())
        mode = self.text(".IONIZATIONMODE") or self.text("IONIZATIONMODE")
        scan, compound = self.text("SCANNUMBER"), self.text("CASNAME") if title.isdigit() else ""
        return Spectrum(
            x,
            y,
            f"scan {scan}" if scan else compound or title,
            time=self._minutes(),
            polarity={"+": 1, "-": -1}.get(mode[-1:]) if len(mode) > 1 else None,
            centroided=isinstance(self.table, Pairs) and not profile,
            fields={key: value for key, (_, value) in self._labels.items()},
            native_id=f"scan={scan}" if scan.isdecimal() else "",
        )

    def _points(self) -> tuple[Floats, Floats]:
        values = np.array(self.table.values, dtype=float)
        with np.errstate(all="ignore"):
            if isinstance(self.table, Pairs):
                x, y = values[0::2] * self._factor("X"), values[1::2]
            else:
                x = np.linspace(self._needed("FIRSTX", "FIRST"), self._needed("LASTX", "LAST"), values.size)
                y = values
            if self._count not in (None, y.size):
                name = (
                    f"scan {scan[:20]}"
                    if (scan := self.text("SCANNUMBER"))
                    else f"'{self.text('TITLE')[:60]}'"
                )
                raise MsevoError(f"{name} should have {self._count:.0f} points but has {y.size}.")
            return x, y * self._factor("Y")

    def _factor(self, axis: str) -> float:
        stated = self._stated(f"{axis}FACTOR", "FACTOR", axis)
        if (factor := self._number(stated)) == 0.0:
            raise MsevoError(f"its factor on line {stated[0]} is zero.")
        return factor or 1.0

    def _minutes(self) -> float | None:
        """The standard's retention times are in seconds."""
        symbol, _, value = (part.strip() for part in self.text("PAGE").upper().partition("="))
        name = self._listed("VARNAME", symbol)[1].upper()
        if value and ("TIME" in name if name else symbol == "T"):
            if self._number(self._listed("FACTOR", symbol)) not in (None, 1.0):
                raise MsevoError("its pages' times have a factor, which leaves them in doubt.")
            line, unit = self._labels["PAGE"][0], self._listed("UNITS", symbol)[1]
        elif key := next(filter(self.text, ("RETENTIONTIME", ".RETENTIONTIME")), None):
            (line, value), unit = self._labels[key], ""
        else:
            return None
        value, _, written = value.partition(" ")
        unit = written.strip() or unit or "seconds"
        known, per_minute = units.x_unit(f"({unit.lower()})")
        if known != "min":
            raise MsevoError(f"its time on line {line} is in '{unit[:30]}', which is not a known unit.")
        return number_on(line, value) / per_minute

    def _needed(self, key: str, listing: str) -> float:
        if (value := self._number(self._stated(key, listing))) is None:
            raise MsevoError(f"it lacks ##{key}, without which its x values are unknown.")
        return value

    def _stated(self, key: str, listing: str, axis: str = "X") -> tuple[int, str]:
        """A plain block has a label for each axis, and NTUPLES has one that lists all its variables."""
        listed = self._listed(listing, self._symbols[axis])
        return listed if listed[1] else self._labels.get(key, (0, ""))

    def _listed(self, key: str, symbol: str) -> tuple[int, str]:
        line, text = self._labels.get(key, (0, ""))
        values = dict(zip(self._variables, text.split(","), strict=False))
        return line, values.get(symbol, "").strip()

    @staticmethod
    def _number(stated: tuple[int, str] | None) -> float | None:
        return number_on(*stated) if stated and stated[1] else None
