"""Writing spectra as MSP, which NIST's MS Search and AMDIS read."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from msevo_core.components import Component
from msevo_core.components.report.columns import Named
from msevo_core.errors import MsevoError
from msevo_core.files import replacing

SUFFIX = ".msp"
_BASE_PEAK = 999


def write_msp(path: Path, separations: Named) -> None:
    if any(found.optical for _, found in separations):
        raise MsevoError(
            f"{path.name} cannot be written: MSP is for mass spectra, so save UV spectra in a workbook."
        )
    lines = (
        line
        for source, found in separations
        for component in found.components
        for line in _entry(source, component)
    )
    with replacing(path) as temporary:
        # NIST's programs read the code page of Windows, not UTF-8.
        temporary.write_text("\n".join(lines), encoding="cp1252", errors="replace", newline="\r\n")


def _entry(source: str, component: Component) -> Iterator[str]:
    heights = np.round(_BASE_PEAK * component.areas / component.areas.max()).astype(int)
    origin = f"{component.time:.3f} min in {source}"
    yield f"Name: {' '.join((component.name or origin).split())}"
    yield f"RT: {component.time:.4f}"
    if component.retention_index is not None:
        yield f"RI: {component.retention_index:.1f}"
    yield f"Comments: {' '.join(origin.split())}"
    yield f"Num Peaks: {np.count_nonzero(heights)}"
    yield from (f"{mz:g} {height}" for mz, height in zip(component.channels, heights, strict=True) if height)
    yield ""
