"""Giving one part of the window all of its room, for a while."""

from PySide6.QtWidgets import QSplitter, QWidget


class Enlarger:
    def __init__(self) -> None:
        self.widget: QWidget | None = None
        self._before: list[tuple[QSplitter, list[int], bool]] = []

    def toggle(self, widget: QWidget | None) -> None:
        """The same widget again, or None, puts everything back."""
        for splitter, sizes, collapsible in self._before:
            splitter.setSizes(sizes)
            splitter.setChildrenCollapsible(collapsible)
        self.widget, self._before = None if widget is self.widget else widget, []
        inner = self.widget
        while inner is not None:
            if isinstance(outer := inner.parentWidget(), QSplitter):
                self._before.insert(0, (outer, outer.sizes(), outer.childrenCollapsible()))
                outer.setChildrenCollapsible(True)
                outer.setSizes([10_000 * (outer.widget(place) is inner) for place in range(outer.count())])
            inner = outer
