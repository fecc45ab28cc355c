"""Problems and warnings, shown where they arose."""

import html
import re
from collections.abc import Callable, Mapping, Sequence

from PySide6.QtCore import Qt, QUrl, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPlainTextEdit,
    QPushButton,
    QTextBrowser,
    QToolButton,
)

from msevo_app.theme import Theme, translucent
from msevo_core.formatting import counted
from msevo_core.reports.grouping import WarningGroup, grouped

_MOST_LINES, _MOST_REMARKS, _BRIEF = 4, 5, 60
_URGENT = "Out of date", "FAIL"
_PEAKS = re.compile(r"\b[Pp]eaks? \d+(?:(?:, | and )\d+)*\b(?![.,]\d|%)")


class Banner(QFrame):
    """Why something could not be done. It stays until it is closed or outdated."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme, self._fault = theme, True
        self._label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._sign, self._close = QLabel(), QToolButton(autoRaise=True)
        self._close.setToolTip("Dismiss")
        self._close.clicked.connect(self.hide)
        self._lines: list[str] = []
        self._all = QPushButton("Show All")
        self._all.clicked.connect(self._show_all)
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 4, 4, 4)
        for widget in (self._sign, self._label, self._all, self._close):
            row.addWidget(widget, int(widget is self._label))
        theme.changed.connect(self._restyle)
        self._restyle()
        self.hide()

    @property
    def text(self) -> str:
        return "" if self.isHidden() else self._label.text()

    def remark(self, text: str) -> None:
        """On something that is no fault."""
        self.say(text, fault=False)

    def say(self, text: str, *, fault: bool = True) -> None:
        """A long list is cut short, with a button that shows it all."""
        if fault != self._fault:
            self._fault = fault
            self._restyle()
        self._lines = lines = text.splitlines()
        long = len(lines) > _MOST_LINES
        self._label.setText(
            "\n".join(
                [*lines[: _MOST_LINES - 1], f"…and {len(lines) - _MOST_LINES + 1} more."] if long else lines
            )
        )
        self._all.setVisible(long)
        self.show()

    def _show_all(self) -> None:
        dialog = QDialog(self.window())
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle("What could not be done")
        QHBoxLayout(dialog).addWidget(QPlainTextEdit("\n\n".join(self._lines), readOnly=True))
        dialog.resize(760, 440)
        dialog.show()

    def _restyle(self) -> None:
        colour = self._theme.colours.error if self._fault else self._theme.colours.accent
        tint, ink = translucent(colour, 36).name(QColor.NameFormat.HexArgb), self._theme.colours.text
        self.setStyleSheet(f"Banner {{ background: {tint}; }} QLabel {{ color: {ink}; }}")
        self._sign.setPixmap(
            self._theme.icon("alert-circle" if self._fault else "information", colour).pixmap(18)
        )
        self._close.setIcon(self._theme.icon("close"))


class Notes(QTextBrowser):
    """What a result is, and what to beware of in it."""

    peak_chosen = Signal(int)
    item_chosen = Signal(str)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAccessibleName("Notes and warnings")
        self.setMinimumHeight(70)
        self._theme = theme
        self._markup = self.text = ""
        """`text` has the details too."""
        self._content: tuple[str, Sequence[str]] = "", ()
        self._expanded = False
        self.links_peaks = False
        self.items: Callable[[], Mapping[str, str]] = dict
        """The id of each item that a warning may name, by its title."""
        self.setOpenLinks(False)
        self.anchorClicked.connect(self._follow)

    def show_notes(self, summary: str, warnings: Sequence[str] = ()) -> None:
        """What needs action comes first. All is put briefly, until the user asks for the details."""
        self._content, colours = (summary, warnings), self._theme.colours
        groups = sorted(grouped(warnings), key=lambda group: not str(group).startswith(_URGENT))
        lines = summary.splitlines()
        self.text = "\n".join([*map(str, groups), *lines])
        # Advice on what to do next stands alone, and is all needed.
        whole = self._expanded or len(groups) + len(lines) < 2
        texts = [
            group.text if whole else _briefly(group.text)
            for group in groups[: None if whole else _MOST_LINES]
        ]
        shown = lines if whole else list(map(_briefly, lines[:_MOST_REMARKS]))
        mark = f'<td style="color: {colours.warning}; padding: 0 4px 4px 0">▲</td>'
        rows = "".join(
            f'<tr>{mark}<td style="padding-bottom: 4px">{self._marked_up(group, text)}</td></tr>'
            for group, text in zip(groups, texts, strict=False)
        )
        paragraphs = list(map(self._with_links, shown))
        if self._expanded or (texts, shown) != ([group.text for group in groups], lines):
            more = (
                f"{counted(len(groups) - len(texts), 'more warning')}…"
                if len(groups) > len(texts)
                else "Details…"
            )
            paragraphs.insert(
                0 if len(groups) > len(texts) else len(paragraphs),
                self._link("details:", "Fewer details" if self._expanded else more),
            )
        table = f'<table cellspacing="0">{rows}</table>' if rows else ""
        self._show(table + "".join(f'<p style="margin: 0 0 3px 0">{line}</p>' for line in paragraphs))

    def show_facts(self, facts: Mapping[str, str]) -> None:
        faint = self._theme.colours.faint
        lines = (
            f'<span style="color: {faint}">{html.escape(key)}</span> {html.escape(value[:500])}'
            for key, value in facts.items()
            if value
        )
        self._show("".join(f'<p style="margin: 0 0 3px 0">{line}</p>' for line in lines))
        self.text = self.toPlainText()

    def _marked_up(self, group: WarningGroup, words: str) -> str:
        items = self.items() if group.subjects else {}
        names = ", ".join(
            self._link(f"item:{items[name]}", name) if name in items else self._with_links(name)
            for name in group.named
        )
        text = self._with_links(words)
        return f"{names}{group.others}: {text}" if names else text

    def _with_links(self, text: str) -> str:
        def linked(numbers: re.Match[str]) -> str:
            return re.sub(r"\d+", lambda number: self._link(f"peak:{number[0]}", number[0]), numbers[0])

        return _PEAKS.sub(linked, html.escape(text)) if self.links_peaks else html.escape(text)

    def _link(self, address: str, text: str) -> str:
        colour = self._theme.colours.accent
        return f'<a href="{html.escape(address)}" style="color: {colour}">{html.escape(text)}</a>'

    def _follow(self, address: QUrl) -> None:
        if address.scheme() == "details":
            self._expanded = not self._expanded
            self.show_notes(*self._content)
        elif address.scheme() == "peak":
            self.peak_chosen.emit(int(address.path()) - 1)
        else:
            self.item_chosen.emit(address.path())

    def _show(self, markup: str) -> None:
        if markup != self._markup:
            self._markup = markup
            self.setHtml(markup)


def _briefly(note: str) -> str:
    """A flag without its meaning, or the first sentence."""
    return (
        note
        if len(note) <= _BRIEF
        else re.split(r"(?<=\)): |(?<=[^\s.]\.) (?=[A-Z\d(])", note, maxsplit=1)[0]
    )
