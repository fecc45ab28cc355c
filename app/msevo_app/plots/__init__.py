"""The one plot widget, and what can be drawn and dragged on it."""
