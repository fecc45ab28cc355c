"""The manual, in a window of its own. It is read from the program's own files."""

import re
from collections.abc import Iterator

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeySequence,
    QShortcut,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFrameFormat,
    QTextTable,
)
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QListWidget, QTextBrowser, QVBoxLayout, QWidget

from msevo_app.theme import Theme
from msevo_resources import MANUAL

FIRST_PAGE = "first-steps"
PAGES = (
    *(FIRST_PAGE, "window", "peaks", "assay", "components", "lcms", "spectra", "sequencing", "alignment"),
    *("biomarkers", "engines", "study-design", "deconvolution", "reports", "input-files", "glossary"),
    *("batches", "command-line", "python", "python-reference", "project-format", "installing"),
    *("benchmarks", "references", "architecture"),
)
_IMAGE_WIDTH = 760


def text_of(page: str) -> str:
    return (MANUAL / f"{page}.md").read_text(encoding="utf-8")


def anchor_of(heading: str) -> str:
    """As links in Markdown name it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


class Manual(QWidget):
    def __init__(self, parent: QWidget, theme: Theme) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("msevo manual")
        self._theme, self.page = theme, FIRST_PAGE
        self.contents, self.browser = QListWidget(), QTextBrowser(openLinks=False)
        self.search = QLineEdit(placeholderText="Find (Enter for the next)", clearButtonEnabled=True)
        self.contents.addItems([text_of(page).partition("\n")[0].lstrip("# ") for page in PAGES])
        side, layout = QVBoxLayout(), QHBoxLayout(self)
        for widget in (self.search, self.contents):
            widget.setFixedWidth(180)
            side.addWidget(widget)
        layout.addLayout(side)
        layout.addWidget(self.browser)
        self.contents.currentRowChanged.connect(lambda row: self._show(PAGES[row]))
        self.browser.anchorClicked.connect(self._follow)
        self.search.returnPressed.connect(self._find)
        theme.changed.connect(lambda: self._show(self.page))
        QShortcut(QKeySequence.StandardKey.Find, self).activated.connect(self.search.setFocus)
        QShortcut(QKeySequence.StandardKey.Cancel, self).activated.connect(self.close)
        self.resize(1040, 660)

    def turn_to(self, page: str, heading: str = "") -> None:
        self.contents.setCurrentRow(PAGES.index(page))
        layout, top = self.browser.document().documentLayout(), 0.0
        for block in self._blocks():
            if block.blockFormat().headingLevel() and anchor_of(block.text()) == heading:
                top = layout.blockBoundingRect(block).top()
        # Asking for its size finishes the layout, and so the scroll bar's range.
        layout.documentSize()
        self.browser.verticalScrollBar().setValue(round(top))

    def _show(self, page: str) -> None:
        self.page, text, document = page, text_of(page), QTextDocument(self.browser)
        document.setMarkdown(text)
        document.setDocumentMargin(16.0)
        for name in re.findall(r"!\[.*?\]\((.+?)\)", text):
            ratio = self.devicePixelRatioF()
            image = QImage(str(MANUAL / name)).scaledToWidth(
                round(_IMAGE_WIDTH * ratio), Qt.TransformationMode.SmoothTransformation
            )
            image.setDevicePixelRatio(ratio)
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
        old = self.browser.document()
        owned = old.parent() is self.browser
        self.browser.setDocument(document)
        if owned:
            old.deleteLater()
        self._restyle(document)

    def _restyle(self, document: QTextDocument) -> None:
        for table in document.rootFrame().childFrames():
            if isinstance(table, QTextTable):
                style = table.format()
                style.setBorderCollapse(True)
                style.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
                style.setBorderBrush(QColor(self._theme.colours.faint))
                style.setBottomMargin(10.0)
                table.setFormat(style)
        for block in self._blocks():
            if (spacing := block.blockFormat()).headingLevel():
                spacing.setTopMargin(16.0)
                spacing.setBottomMargin(6.0)
                QTextCursor(block).setBlockFormat(spacing)

    def _blocks(self) -> Iterator[QTextBlock]:
        document = self.browser.document()
        return map(document.findBlockByNumber, range(document.blockCount()))

    def _follow(self, link: QUrl) -> None:
        if (page := link.path().removesuffix(".md") or self.page) in PAGES:
            self.turn_to(page, link.fragment())

    def _find(self) -> None:
        """On through this page, and then through the others."""
        words, start = self.search.text(), PAGES.index(self.page) + 1
        if words and not self.browser.find(words):
            for page in (*PAGES[start:], *PAGES[:start]):
                if words.lower() in text_of(page).lower():
                    self.turn_to(page)
                    self.browser.moveCursor(QTextCursor.MoveOperation.Start)
                    if self.browser.find(words):
                        return
