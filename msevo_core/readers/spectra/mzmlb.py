"""mzMLb: the XML of mzML and its arrays, as datasets of an HDF5 file."""

import contextlib
from collections.abc import Iterator

import h5py
import numpy as np

from msevo_core import hdf5
from msevo_core.data import Spectrum, Trace
from msevo_core.errors import MsevoError
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.spectra import mzml
from msevo_core.readers.spectra.markup import Attributes, number_in
from msevo_core.readers.spectra.mzml_terms import Terms

_XML = "mzML"
_DATASET, _OFFSET, _LENGTH = "MS:1002841", "MS:1002842", "MS:1002843"
_READ_AHEAD = 1 << 19
_DAMAGED = "its HDF5 structure is damaged or cut short."


def recognises(source: Input) -> bool:
    if not source.head.startswith(hdf5.SIGNATURE):
        return False
    with contextlib.suppress(*hdf5.FAULTS), source.on_disk() as path, hdf5.reading(path) as file:
        return _XML in file
    return ".mzmlb" in source.path.name.lower()


def read(source: Input, options: ReadOptions) -> Iterator[Spectrum | Trace | str]:
    with source.on_disk() as path:
        try:
            with hdf5.reading(path) as file:
                yield from _MzmlbParser(file).parse_blocks(_blocks(_dataset(file, _XML), source))
        except hdf5.FAULTS as error:
            raise MsevoError(_DAMAGED) from error


def _blocks(xml: h5py.Dataset, source: Input) -> Iterator[bytes]:
    if xml.dtype.itemsize != 1 or len(xml) > max(limits.ALWAYS_UNPACKED, limits.PACKING_RATIO * source.size):
        raise MsevoError(_DAMAGED)
    for start in range(0, len(xml), limits.MB):
        source.tick(start / len(xml))
        yield xml[start : start + limits.MB].tobytes().rstrip(b"\0")


def _dataset(file: h5py.File, name: str) -> h5py.Dataset:
    """Only one whose numbers are in this very file."""
    if "/" in name or not isinstance(file.get(name, getlink=True), h5py.HardLink):
        raise MsevoError(f"it lacks the dataset '{name[:60]}'.")
    dataset = file[name]
    if not isinstance(dataset, h5py.Dataset) or dataset.ndim != 1 or dataset.external or dataset.is_virtual:
        raise MsevoError(_DAMAGED)
    pipeline = dataset.id.get_create_plist()
    if not all(h5py.h5z.filter_avail(pipeline.get_filter(k)[0]) for k in range(pipeline.get_nfilters())):
        raise MsevoError("it is compressed with Blosc or the like; convert it again with zlib.")
    return dataset


class _MzmlbParser(mzml.MzmlParser):
    def __init__(self, file: h5py.File) -> None:
        super().__init__()
        self._file = file
        self._read: dict[str, tuple[int, np.ndarray]] = {}
        """Of each dataset, the stretch that was read last, and where that starts."""

    def content_of(self, text: bytes, terms: Terms, array: Attributes, packing: str, dtype: str) -> bytes:
        """HDF5 has already undone whatever packing the terms name."""
        if _DATASET not in terms:
            return super().content_of(text, terms, array, packing, dtype)
        name = terms[_DATASET].get("value", "")
        start, count = (
            int(number_in(terms[accession]["value"], "an array's place")) for accession in (_OFFSET, _LENGTH)
        )
        if not dtype:
            count = int(number_in(array.get("encodedLength", ""), "an array's length")) or count
        limits.check_points(count if dtype else count / 5)
        first, values = self._read.get(name, (0, np.zeros(0)))
        if not first <= start <= start + count <= first + values.size:
            if min(start, count) < 0:
                raise MsevoError(_DAMAGED)
            dataset = _dataset(self._file, name)
            first, values = self._read[name] = start, dataset[start : start + max(count, _READ_AHEAD)]
        stored = values[start - first : start - first + count]
        return (stored.astype(dtype) if dtype else stored).tobytes()
