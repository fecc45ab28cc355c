"""Tables about samples: sheets, tables of peaks, and search results."""
