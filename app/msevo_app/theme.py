"""Colours and icons, for a light desktop and a dark one."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
import qtawesome
from numpy.typing import NDArray
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QAction, QColor, QGuiApplication, QIcon, QPalette
from PySide6.QtWidgets import QAbstractButton, QApplication

from msevo_core.reports import charts


@dataclass(frozen=True)
class Colours:
    window: str
    base: str
    stripe: str
    text: str
    faint: str
    accent: str
    model: str
    warning: str
    error: str
    series: tuple[str, ...]
    """From Okabe and Ito's set, which the colour-blind can tell apart."""

    def of_series(self, index: int, alpha: int = 255) -> QColor:
        return translucent(self.series[index % len(self.series)], alpha)


LIGHT = Colours(
    window="#f1f2f4",
    base="#ffffff",
    stripe="#f6f7f9",
    text=charts.INK,
    faint="#737a84",
    accent="#0a6cbd",
    model=charts.MODEL,
    warning="#a66400",
    error="#c0271d",
    series=charts.SERIES,
)
DARK = Colours(
    window="#2b2e33",
    base="#1c1e22",
    stripe="#24272c",
    text="#e4e6ea",
    faint="#959ca6",
    accent="#3584d6",
    model="#ff8547",
    warning="#f0b840",
    error="#ff7a70",
    series=("#56b4e9", "#e69f00", "#1fbf92", "#cc79a7", "#7d95ff", "#f0e442"),
)
MODES = {"system": "Follow the System", "light": "Light", "dark": "Dark"}


def translucent(colour: str, alpha: int) -> QColor:
    result = QColor(colour)
    result.setAlpha(alpha)
    return result


@functools.cache
def _icon(name: str, colour: str, faint: str) -> QIcon:
    """Drawn once, since qtawesome would call back into Python at every repaint."""
    faded, icon = translucent(faint, 130), QIcon()
    drawn = qtawesome.icon(f"mdi6.{name}", color=colour, color_disabled=faded, color_selected="#ffffff")
    for size, mode in itertools.product(
        (16, 32, 64), (QIcon.Mode.Normal, QIcon.Mode.Disabled, QIcon.Mode.Selected)
    ):
        icon.addPixmap(drawn.pixmap(size, mode), mode)
    return icon


class Theme(QObject):
    changed = Signal()

    def __init__(self, mode: str, parent: QObject) -> None:
        super().__init__(parent)
        QApplication.setStyle("Fusion")
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._apply)
        self.colours = LIGHT
        self._wearers: dict[QAction | QAbstractButton, str] = {}
        self.choose(mode)

    def choose(self, mode: str) -> None:
        self.mode = mode if mode in MODES else "system"
        self._apply()

    def icon(self, name: str, colour: str | None = None) -> QIcon:
        return _icon(name, colour or self.colours.text, self.colours.faint)

    @property
    def shades(self) -> NDArray[np.uint8]:
        """256 colours for an image, from the background to the ink."""
        colours = map(QColor, (self.colours.base, self.colours.series[0], self.colours.text))
        stops = [(colour.red(), colour.green(), colour.blue()) for colour in colours]
        return np.array(
            [np.interp(range(256), (0, 153, 255), channel) for channel in np.transpose(stops)], np.uint8
        ).T

    def give_icon(self, wearer: QAction | QAbstractButton, name: str) -> None:
        """For what lasts as long as the window. The icon then follows the theme."""
        self._wearers[wearer] = name
        wearer.setIcon(self.icon(name))

    def _apply(self) -> None:
        dark_desktop = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        colours = self.colours = (
            DARK if self.mode == "dark" or (self.mode == "system" and dark_desktop) else LIGHT
        )
        role, palette = QPalette.ColorRole, QPalette(QColor(colours.window))
        inks = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
        for roles, colour in (
            (inks, colours.text),
            ((role.Base, role.ToolTipBase), colours.base),
            ((role.AlternateBase,), colours.stripe),
            ((role.PlaceholderText,), colours.faint),
            ((role.Highlight, role.Link, role.Accent), colours.accent),
            ((role.HighlightedText,), "#ffffff"),
        ):
            for palette_role in roles:
                palette.setColor(palette_role, QColor(colour))
        for palette_role in inks:
            palette.setColor(QPalette.ColorGroup.Disabled, palette_role, QColor(colours.faint))
        QApplication.setPalette(palette)
        # Fusion outlines an empty tick box in a darker shade of the window, which a dark theme hides.
        outline = f"::indicator:unchecked {{ border: 1px solid {colours.faint}; width: 12px; height: 12px; }}"
        self.tick_boxes = f"QCheckBox{outline} QListView{outline}" if colours is DARK else ""
        for wearer, name in self._wearers.items():
            wearer.setIcon(self.icon(name))
        self.changed.emit()
