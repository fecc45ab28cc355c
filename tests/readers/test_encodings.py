"""Text comes back as it was written, in each encoding that msevo reads."""

import random

import pytest

from msevo_core import MsevoError
from msevo_core.files import decode_text
from msevo_core.readers import ReadOptions

MARKED = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]
ENCODINGS = [*MARKED, "utf-16-le", "utf-16-be"]
WORDS = [
    *("Time (min)", "Signal (µV)", "T °C", "Caféine", "Müller", "± 0,5", "Straße", "Señal", "µg/mL"),
    *("Häufigkeit", "Säure", "Échantillon", "Preis €", "[Header]", "LFQ intensity", "t", "µ", "é"),
]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_western_tables(encoding):
    chance = random.Random(1)
    for _ in range(300):
        delimiter, quote = chance.choice(",;\t |"), chance.choice(["", '"'])
        rows = [chance.sample(WORDS, 3)]
        rows += [[k / 4, round(chance.uniform(-99, 1e4), 3), 0] for k in range(chance.choice([3, 4, 40]))]
        text = "\r\n".join(delimiter.join(f"{quote}{cell}{quote}" for cell in row) for row in rows)
        assert decode_text(text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", MARKED)
def test_a_word_or_two(encoding):
    for text in ["", *WORDS, *(f"{first}|{second}" for first in WORDS for second in WORDS)]:
        assert decode_text(text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_only_accent_may_come_late(opened, encoding):
    entry = "BEGIN IONS\nTITLE={}\nPEPMASS=445.12\n100.5 20\nEND IONS\n"
    run = opened((entry.format("plain") * 1500 + entry.format("5 µg")).encode(encoding)).run
    assert run.spectrum(1500).title == "5 µg"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("shift", range(5))
def test_the_head_may_end_within_a_character(opened, encoding, shift):
    title = "x" * shift + "🧪 " * 14_000
    text = f"BEGIN IONS\nPEPMASS=445.12\nTITLE={title}end\n100.5 20\nEND IONS\n"
    assert opened(text.encode(encoding)).run.spectrum(0).mz.tolist() == [100.5]


@pytest.mark.parametrize(
    ("heading", "encoding"), [("時間、秒,強度", "cp932"), ("时间,信号", "gbk"), ("Время,Сигнал", "cp1251")]
)
def test_a_heading_in_another_code_page_costs_no_number(opened, heading, encoding):
    (trace,) = opened(f"{heading}\n0.5,10.25\n1.0,12.5\n1.5,3.75\n2.0,1.5\n".encode(encoding)).traces
    assert trace.y.tolist() == [10.25, 12.5, 3.75, 1.5]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_settings(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes('# für µV\r\ndecimal = "comma"\r\n'.encode(encoding))
    assert ReadOptions.load(tmp_path / "a.toml") == ReadOptions(decimal="comma")


def test_bytes_that_are_not_text_are_no_empty_settings(tmp_path):
    (tmp_path / "a.toml").write_bytes(b"\x00\x01\xff" * 33)
    with pytest.raises(MsevoError, match=r"a\.toml: it is not text"):
        ReadOptions.load(tmp_path / "a.toml")
