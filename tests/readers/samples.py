"""Small simulated files of each format, written from the formats' descriptions and not by msevo."""

import base64
import io
import struct
import zlib

import numpy as np
import openpyxl
import pynumpress
from scipy.io import netcdf_file

MZ, INTENSITY = np.array([100.25, 200.5, 300.75, 301.0]), np.array([10.0, 4000.0, 250.0, 0.0])
MINUTES, SIGNAL = np.array([0.0, 0.5, 1.0, 1.5]), np.array([1.5, 1234.25, -3.0, 7.0])

ENCODERS = {
    "MS:1000576": lambda values: values.tobytes(),
    "MS:1000574": lambda values: zlib.compress(values.tobytes()),
    "MS:1002312": lambda values: bytes(pynumpress.encode_linear(values, 1e6)),
    "MS:1002313": lambda values: bytes(pynumpress.encode_pic(values)),
    "MS:1002314": lambda values: bytes(pynumpress.encode_slof(values, 7000.0)),
    "MS:1002746": lambda values: zlib.compress(bytes(pynumpress.encode_linear(values, 1e6))),
    "MS:1002747": lambda values: zlib.compress(bytes(pynumpress.encode_pic(values))),
    "MS:1002748": lambda values: zlib.compress(bytes(pynumpress.encode_slof(values, 7000.0))),
}


def term(accession, value="", unit=""):
    return f'<cvParam accession="{accession}" name="" value="{value}" unitAccession="{unit}"/>'


def mzml_array(kind, values, compression="MS:1000574", unit=""):
    text = base64.b64encode(ENCODERS[compression](values)).decode()
    terms = f'<referenceableParamGroupRef ref="doubles"/>{term(compression)}{term(kind, unit=unit)}'
    return f"<binaryDataArray>{terms}<binary>{text}</binary></binaryDataArray>"


def mzml_spectrum(
    number, mz=MZ, intensity=INTENSITY, level=1, polarity="MS:1000130", compressions=("MS:1000574",) * 2
):
    precursor = f"<precursor>{term('MS:1000744', 445.12)}{term('MS:1000041', 2)}</precursor>" * (level > 1)
    return (
        f'<spectrum id="scan={number}" defaultArrayLength="{mz.size}">'
        f"{term('MS:1000511', level)}{term(polarity)}"
        f"{term('MS:1000127')}<scan>{term('MS:1000016', 30 * number, 'UO:0000010')}</scan>{precursor}"
        f"{mzml_array('MS:1000514', mz, compressions[0])}"
        f"{mzml_array('MS:1000515', intensity, compressions[1])}</spectrum>\n"
    )


def mzml(spectra=None, chromatogram=True):
    spectra = [mzml_spectrum(1), mzml_spectrum(2, level=2)] if spectra is None else spectra
    arrays = mzml_array("MS:1000595", MINUTES * 60, unit="UO:0000010") + mzml_array("MS:1000515", SIGNAL)
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">\n'
        f'<referenceableParamGroup id="doubles">{term("MS:1000523")}</referenceableParamGroup>\n'
        f"<run>{''.join(spectra)}"
        + f'<chromatogram id="SRM" defaultArrayLength="4">{arrays}</chromatogram>' * chromatogram
        + "</run></mzML>\n"
    ).encode()


def mzxml():
    pairs = np.column_stack((MZ, INTENSITY))
    plain, packed = (
        base64.b64encode(each).decode()
        for each in (pairs.astype(">f4").tobytes(), zlib.compress(pairs.astype(">f8").tobytes()))
    )
    return (
        f'<mzXML><msRun><scan num="1" msLevel="1" peaksCount="4" retentionTime="PT30S">'
        f'<peaks precision="32">{plain}</peaks>\n'
        '<scan num="2" msLevel="2" peaksCount="4" retentionTime="PT1M0.0S">'
        '<precursorMz precursorCharge="2">445.12</precursorMz>'
        f'<peaks precision="64" compressionType="zlib">{packed}</peaks></scan></scan></msRun></mzXML>'
    ).encode()


def rows(x, y, between, mark="."):
    return "".join(
        f"{a}{between}{b}\n".replace(".", mark) for a, b in zip(x.tolist(), y.tolist(), strict=True)
    )


def netcdf(attributes, variables):
    buffer = io.BytesIO()
    with netcdf_file(buffer, "w") as file:
        for name, value in attributes.items():
            setattr(file, name, value)
        for name, values in variables.items():
            dimensions = (f"{name}_number",) * np.ndim(values)
            for dimension in dimensions:
                file.createDimension(dimension, len(values))
            file.createVariable(name, "d", dimensions).data[...] = values
        file.flush()
        return buffer.getvalue()


def andi_chromatogram(unit="Seconds", interval=30.0):
    return netcdf(
        {"retention_unit": unit},
        {"actual_sampling_interval": interval, "actual_delay_time": 0.0, "ordinate_values": SIGNAL},
    )


def andi_spectra():
    points = {"mass_values": np.tile(MZ, 2), "intensity_values": np.tile(INTENSITY, 2)}
    return netcdf(
        {}, {"scan_index": [0, 4], "point_count": [9, 9], "scan_acquisition_time": [30.0, 60.0], **points}
    )


def agilent_channel():
    """Version 30: times in ms, a scale, then a segment of one absolute value and three differences."""
    header = bytearray(0x400)
    header[:3], header[0x244:0x248] = b"\x0230", b"\x03mAU"
    struct.pack_into(">ii", header, 0x11A, 0, 90_000)
    struct.pack_into(">d", header, 0x284, 0.25)
    counts = (SIGNAL * 4).astype(int)
    return bytes(header) + struct.pack(">BBhi3hH", 0x10, 4, -0x8000, counts[0], *np.diff(counts), 0)


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for number, lines in enumerate(
        sheets or [[["My run"], [], ["Time (s)", "mAU"], *zip(MINUTES * 60, SIGNAL, strict=True)]]
    ):
        sheet = book.create_sheet(f"S{number}")
        for line in lines:
            sheet.append(line)
    book.save(buffer)
    return buffer.getvalue()


def bruker_folder(folder, **changes):
    """With these constants the flight time is 100 + 500·√m − 0.01·m."""
    parameters = {
        "BYTORDA": 0,
        "DELAY": 20000,
        "DW": 2,
        "ML1": 4e6,
        "ML2": 100,
        "ML3": -0.01,
        "TD": 4,
    } | changes
    folder.mkdir(parents=True)
    (folder / "acqu").write_text(
        "##TITLE= XMASS\n" + "".join(f"##${key}= {value} \n" for key, value in parameters.items())
    )
    (folder / "fid").write_bytes(INTENSITY.astype("<i4").tobytes())
    return folder


ENTRY = (
    "BEGIN IONS\nTITLE=µ=1\nPEPMASS=445.12 900\nRTINSECONDS={}\n" + rows(MZ, INTENSITY, " ") + "END IONS\n"
)
SHIMADZU = "[Header]\nApplication Name\tLabSolutions\n\n[Chromatogram (Ch1)]\n# of Points\t4\n"
SHIMADZU += "R.Time (min)\tIntensity\n"
CHROMELEON = "Channel\tUV_1\nData Points\t4\n\nChromatogram Data:\nTime (min)\tStep (s)\tValue (mAU)\n"
XCALIBUR = "SPECTRUM - MS\na.RAW\nFTMS + c NSI Full ms [100-400]\nRT: 0.50\nData points: 4\nMass\tIntensity\n"

SPECTRA = {
    "mzML": mzml(),
    "mzXML": mzxml(),
    "ANDI netCDF": andi_spectra(),
    "MGF": ("CHARGE=2+\n" + ENTRY.format(30) + ENTRY.format(60)).encode(),
    "MSP": b'Name: a\nRT: 0.5\nNum Peaks: 4\n100.25 10; 200.5 4000;\n300.75\t250\t"y2 1/1"\n(301 0)\n',
    "JCAMP-DX": (
        b"##TITLE=a\n##JCAMP-DX=5.0\n##DATA TYPE=MASS SPECTRUM\n"
        b"##.RETENTION TIME=30\n##YFACTOR=10\n##NPOINTS=4\n"
        b"##PEAK TABLE=(XY..XY)\n100.25,1 200.5,400 $$ base peak\n300.75,25; 301,0\n##END=\n"
    ),
    "Xcalibur text export": (XCALIBUR + rows(MZ, INTENSITY, "\t")).encode(),
}
TRACES = {
    "mzML": mzml([]),
    "ANDI netCDF": andi_chromatogram(),
    "Agilent .ch": agilent_channel(),
    "Excel workbook": workbook(),
    "Shimadzu text export": (SHIMADZU + rows(MINUTES, SIGNAL, "\t")).encode(),
    "Chromeleon text export": (CHROMELEON + rows(MINUTES, SIGNAL, "\t30\t", ",")).encode("utf-8-sig"),
    "Empower text export": ('"SampleName"\t"Channel"\n"a"\t"b"\n' + rows(MINUTES, SIGNAL, "\t"))
    .replace("\n", "\r")
    .encode(),
    "ChemStation text export": (",220.00000\n" + rows(MINUTES, SIGNAL, ",")).encode("utf-16"),
    "delimited text": ("time (min);signal\n" + rows(MINUTES, SIGNAL, ";", ",")).encode(),
}
