"""Saving a report in any of its forms. Only a PDF needs Qt."""

from pathlib import Path

from msevo_core.reports.report import Report
from msevo_core.reports.tables import check_suffix

PDF = ".pdf"
_DESCRIPTIONS = {
    PDF: "PDF report",
    ".xlsx": "Excel workbook",
    ".csv": "CSV table",
    ".tsv": "Tab-separated table",
    ".mztab": "mzTab",
    ".msp": "Spectra for NIST MS Search",
}


def suffixes_of(report: Report | type[Report]) -> tuple[str, ...]:
    return (PDF, *report.suffixes)


def kinds_of(report: Report) -> dict[str, str]:
    """For a file dialog."""
    return {_DESCRIPTIONS[suffix]: suffix for suffix in suffixes_of(report) if suffix in _DESCRIPTIONS}


def save_report(report: Report, path: Path) -> None:
    check_suffix(path, suffixes_of(report))
    if path.suffix.lower() == PDF:
        from msevo_app.report.pdf import write_pdf

        write_pdf(report, path)
    else:
        report.save(path)
