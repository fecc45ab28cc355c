"""The grips of a set-up: range, baseline, each peak's apex, and the chosen peak's widths and bounds."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from msevo_app.plots.handles import Handle, Symbol
from msevo_app.theme import Colours
from msevo_core.deconvolution import FitSettings, Mark, Parameter
from msevo_core.deconvolution.editing import Bound, EditableModel
from msevo_core.deconvolution.model.shapes import PARAMETER_LABELS, SHAPES
from msevo_core.deconvolution.settings import DECONVOLVE

Change = Callable[[EditableModel, float, float], FitSettings]
"""The settings after a grip is dragged to (x, y)."""

_ACROSS, _UPRIGHT = Qt.CursorShape.SizeHorCursor, Qt.CursorShape.SizeVerCursor
# Where an open bound waits to be dragged: in FWHM from the apex, and as shares of the height or width.
_IDLE_POSITION, _IDLE_HEIGHT, _IDLE_WIDTH = 1.0, (0.15, 1.08), (0.55, 1.6)
# Width bounds sit this share of the height up the peak, clear of the width grips at a half.
_WIDTH_BOUND_LEVEL = 0.36
_LONGEST_LABEL = 18


@dataclass(frozen=True)
class HandleFactory:
    editable: EditableModel
    colours: Colours
    drag: Callable[[str, Change, int | None, float, float, bool], None]
    """Given the edit's name, its change, the peak that it is about, and the mouse."""
    choose: Callable[[int], None]
    edit: Callable[[str, Callable[[EditableModel], FitSettings]], None]

    def of_range(self) -> Iterator[Handle]:
        for side, x in enumerate(self.editable.x_range):
            yield Handle(
                f"range {('start', 'end')[side]}",
                (x, -math.inf),
                QColor(self.colours.accent),
                "edge",
                (x, math.inf),
                "Drag to move this end of the fit range; double-click to fit the whole trace.",
                _ACROSS,
                grip=True,
                dragged=self._dragging("Set Range", functools.partial(_range_edge, side)),
                double_clicked=lambda: self.edit("Set Range", lambda editable: editable.with_range(None)),
            )

    def of_excluded(self) -> Iterator[Handle]:
        for index, stretch in enumerate(self.editable.settings.excluded):
            for side, x in enumerate(stretch):
                yield Handle(
                    f"range {('start', 'end')[side]} excluded {index}",
                    (x, -math.inf),
                    QColor(self.colours.faint),
                    "edge",
                    (x, math.inf),
                    "Drag to move this end of the excluded stretch; double-click to include it again.",
                    _ACROSS,
                    dragged=self._dragging("Exclude", functools.partial(_excluded_edge, index, side)),
                    double_clicked=functools.partial(
                        self.edit, "Include", functools.partial(_included, index)
                    ),
                )

    def of_marks(self, peaks: Iterable[int], *, lifting: bool) -> Iterator[Handle]:
        """Where these peaks start and end. With `lifting`, the baseline there follows the mouse."""
        editable = self.editable
        for index in peaks if editable.fitted_peaks and not editable.settings.plain else ():
            for side, word in enumerate(("start", "end")):
                drop_line = editable.is_drop_line(index, side)
                if lifting and drop_line:
                    continue
                what = (
                    "this point of the baseline"
                    if lifting
                    else "this drop line"
                    if drop_line
                    else f"the {word} of this peak"
                )
                yield Handle(
                    f"{word} {index}",
                    editable.mark_of(index, side),
                    QColor(self.colours.text),
                    "square" if lifting else ("opening", "closing")[side],
                    hint=f"Drag to move {what}; double-click to have it found again.",
                    cursor=Qt.CursorShape.SizeAllCursor if lifting else _ACROSS,
                    solid=getattr(editable.settings.peaks[index], word) is not None,
                    dragged=self._dragging("Move Mark", functools.partial(_mark, index, side, lifting)),
                    double_clicked=functools.partial(
                        self.edit, "Free Mark", functools.partial(_no_mark, index, side)
                    ),
                )

    def of_baseline(self) -> Iterator[Handle]:
        knots = self.editable.handles()
        for index, (x, y) in enumerate(knots.tolist()):
            yield Handle(
                f"baseline {index}",
                (x, y),
                QColor(self.colours.text),
                "square",
                hint="Drag to place the baseline and lock it; double-click to remove this handle.",
                solid=self.editable.settings.baseline_setup.locked,
                dragged=self._dragging("Move Baseline", functools.partial(_baseline_handle, index)),
                double_clicked=functools.partial(self._remove_handle, index) if len(knots) > 1 else None,
            )

    def of_peaks(self, chosen: int | None) -> Iterator[Handle]:
        editable = self.editable
        levels = editable.baseline.curve(np.array([peak.position for peak in editable.peaks])).tolist()
        modelled, fitted = editable.settings.method == DECONVOLVE, editable.fitted_peaks
        for index, (peak, setup, level) in enumerate(
            zip(editable.peaks, editable.settings.peaks, levels, strict=True)
        ):
            if modelled and (index == chosen or setup.constrained):
                yield from self._box(index, level, index == chosen)
            if modelled and index == chosen:
                yield from self._widths(index, level)
            yield Handle(
                f"apex {index}",
                (peak.position, level + peak.height),
                self.colours.of_series(index),
                hint="Drag to move this peak. Click to see its widths and bounds; Delete then removes it.",
                solid=index == chosen,
                label=(fitted[index].name[:_LONGEST_LABEL] if fitted else "")
                or (
                    f"{peak.position:.{_decimals(peak.fwhm)}f}"
                    if editable.trace.x_unit == "m/z"
                    else str(index + 1)
                ),
                foot=None if index == chosen else level,
                dragged=self._dragging("Move Peak", functools.partial(_apex, index), index),
                clicked=functools.partial(self.choose, index),
            )

    def _dragging(
        self, text: str, change: Change, peak: int | None = None
    ) -> Callable[[float, float, bool], None]:
        return functools.partial(self.drag, text, change, peak)

    def _remove_handle(self, index: int) -> None:
        self.edit(
            "Remove Baseline Handle",
            lambda editable: editable.with_handles(np.delete(editable.handles(), index, axis=0)),
        )

    def _parameter(self, index: int, name: str) -> Parameter:
        return self.editable.settings.peaks[index].parameters.get(name, Parameter())

    def _bound(
        self, index: int, name: str, bound: Bound, value_at: Callable[[float, float], float]
    ) -> dict[str, object]:
        """What every bound's grip has in common."""
        word = "lower" if bound == "low" else "upper"
        return {
            "name": f"{name} {bound} {index}",
            "hint": f"Drag to set the {word} bound on the {PARAMETER_LABELS[name]}; double-click to free it.",
            "solid": getattr(self._parameter(index, name), bound) is not None,
            "dragged": self._dragging(
                "Move Bound", lambda d, x, y: d.with_bound(index, name, bound, value_at(x, y)), index
            ),
            "clicked": functools.partial(self.choose, index),
            "double_clicked": lambda: self.edit(
                "Free Bound", lambda d: d.with_parameter(index, name, **{bound: None})
            ),
        }

    def _box(self, index: int, level: float, chosen: bool) -> Iterator[Handle]:
        peak, position, height = (
            self.editable.peaks[index],
            *(self._parameter(index, n) for n in ("position", "height")),
        )
        left = _given(position.low, peak.position - _IDLE_POSITION * peak.fwhm)
        right = _given(position.high, peak.position + _IDLE_POSITION * peak.fwhm)
        idle_low, idle_high = sorted(share * peak.height for share in _IDLE_HEIGHT)
        bottom, top = level + _given(height.low, idle_low), level + _given(height.high, idle_high)
        edges: tuple[tuple[str, Bound, tuple[float, float], tuple[float, float]], ...] = (
            ("position", "low", (left, bottom), (left, top)),
            ("position", "high", (right, bottom), (right, top)),
            ("height", "low", (left, bottom), (right, bottom)),
            ("height", "high", (left, top), (right, top)),
        )
        for name, bound, start, end in edges:
            across = name == "position"
            common = self._bound(index, name, bound, (lambda x, y: x) if across else (lambda x, y: y - level))
            if chosen or common["solid"]:
                colour = self.colours.of_series(index, 255 if chosen else 150)
                cursor = _ACROSS if across else _UPRIGHT
                yield Handle(start=start, end=end, colour=colour, symbol="edge", cursor=cursor, **common)  # type: ignore[arg-type]

    def _widths(self, index: int, level: float) -> Iterator[Handle]:
        peak, colour = self.editable.peaks[index], QColor(self.colours.text)
        for side, (half, name) in enumerate(zip(peak.reach(), SHAPES[peak.shape].sides, strict=True)):
            reach = (2 * side - 1) * half
            yield Handle(
                f"flank {side} {index}",
                (peak.position + reach, level + peak.height / 2),
                colour,
                "diamond",
                hint="Drag to widen or narrow this side of the peak.",
                cursor=_ACROSS,
                dragged=self._dragging("Widen Peak", functools.partial(_flank, index, side), index),
            )
            value = peak.parameters[name]
            bounds: tuple[Bound, Bound] = ("low", "high")
            for bound, idle in zip(bounds, _IDLE_WIDTH, strict=True):
                limit = _given(getattr(self._parameter(index, name), bound), idle * value)
                common = self._bound(
                    index, name, bound, functools.partial(self._width_at, index, side, value)
                )
                symbol: Symbol = "opening" if (bound == "low") == bool(side) else "closing"
                start = (peak.position + reach * limit / value, level + _WIDTH_BOUND_LEVEL * peak.height)
                yield Handle(start=start, colour=colour, symbol=symbol, cursor=_ACROSS, **common)  # type: ignore[arg-type]

    def _width_at(self, index: int, side: int, value: float, x: float, y: float) -> float:
        return value * self.editable.flank_factor(index, side, x)


def _decimals(width: float) -> int:
    return int(np.clip(1.0 - math.log10(width or 1.0), 0, 4))


def _given(bound: float | None, otherwise: float) -> float:
    return otherwise if bound is None else bound


def _range_edge(side: int, editable: EditableModel, x: float, y: float) -> FitSettings:
    other = editable.x_range[1 - side]
    return editable.with_range((min(x, other), max(x, other)))


def _excluded_edge(index: int, side: int, editable: EditableModel, x: float, y: float) -> FitSettings:
    other = editable.settings.excluded[index][1 - side]
    return editable.with_excluded(index, (min(x, other), max(x, other)))


def _included(index: int, editable: EditableModel) -> FitSettings:
    return editable.with_excluded(index, None)


def _mark(index: int, side: int, lifting: bool, editable: EditableModel, x: float, y: float) -> FitSettings:
    return editable.with_mark(index, side, Mark(x, y if lifting else None))


def _no_mark(index: int, side: int, editable: EditableModel) -> FitSettings:
    return editable.with_mark(index, side, None)


def _baseline_handle(index: int, editable: EditableModel, x: float, y: float) -> FitSettings:
    knots = editable.handles()
    # Only a spline remembers where its handles are; the others' would jump back along the curve.
    knots[index] = x if editable.baseline.kind in ("spline", "adaptive") else knots[index, 0], y
    return editable.with_handles(knots)


def _apex(index: int, editable: EditableModel, x: float, y: float) -> FitSettings:
    return editable.with_apex(index, x, y)


def _flank(index: int, side: int, editable: EditableModel, x: float, y: float) -> FitSettings:
    return editable.with_flank(index, side, x)
