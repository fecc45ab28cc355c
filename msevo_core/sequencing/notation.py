"""Reading peptides as ProForma and as search engines write them."""

import re
from collections.abc import Iterator

from msevo_core.errors import MsevoError
from msevo_core.sequencing import unimod
from msevo_core.sequencing.peptides import MASSES, MOST_RESIDUES, Peptide, Residue

_TAG = r"\[(?:[^\[\]]|\[[^\[\]]*\])+\]|\((?:[^()]|\([^()]*\))+\)|[+-]\d+\.?\d*"
_TAGS = rf"(?:{_TAG})*"
_PEPTIDE = re.compile(
    rf"(?:(?P<n>n)(?=\[)|\.(?=[\[(]))?(?P<first>{_TAGS})-?(?P<body>(?:[A-Za-z]{_TAGS})+?)"
    rf"(?:(?P<c>[-.c])(?P<last>(?:{_TAG})+))?(?:/\d+)?"
)
_ENDS = {"n": 1.007825, "c": 17.00274}
"""What a total mass of either end includes."""


def peptide_in(text: str) -> Peptide:
    """ProForma with masses, Unimod names or accessions; and the forms of MaxQuant, Comet, MSFragger, DIA-NN
    and OpenMS."""
    bare = re.sub(r"^[A-Z\-]\.([^(\[].*)\.[A-Z\-]$", r"\1", "".join(text.split()).strip("_"))
    if text.strip().startswith("_"):
        bare = _from_maxquant(bare)
    # Where the residues are small letters too, n and c are residues.
    match = _PEPTIDE.fullmatch(bare.upper() if bare.islower() else bare)
    parts = re.findall(rf"([A-Za-z])({_TAGS})", match["body"]) if match else []
    letters = [letter.upper().replace("J", "L") for letter, _ in parts]
    if not match or set(letters) - set(MASSES) or not 2 <= len(parts) <= MOST_RESIDUES:
        raise MsevoError(
            f"'{text[:60]}' is not a peptide of 2 to {MOST_RESIDUES} residues; write it like AC[+57.021]DEK."
        )
    if marked := next((letter for letter, tags in parts if letter.islower() and not tags), None):
        raise MsevoError(
            f"The small '{marked}' in '{text[:60]}' stands for some modification; give its mass, like "
            f"S[+79.966]."
        )
    residues = [
        Residue(letter, _shift(tags, letter)) for letter, (_, tags) in zip(letters, parts, strict=True)
    ]
    residues[0] = residues[0]._replace(before=_shift(match["first"], "n"))
    residues[-1] = residues[-1]._replace(after=_shift(match["last"] or "", "c"))
    if min(residue.mass for residue in residues) <= 0.0:
        raise MsevoError(f"'{text[:60]}' has a residue of no mass.")
    return tuple(residues)


def _from_maxquant(text: str) -> str:
    """Its older versions write pS, and cut names to two letters, so that the site tells what `gl` is."""
    for short, whole in (
        (r"(?<![a-z(])p([STY])", r"\1(Phospho)"),
        (r"^\(gl\)(?=Q)|(?<=^Q)\(gl\)", "(UNIMOD:28)"),
        (r"^\(gl\)(?=E)|(?<=^E)\(gl\)", "(UNIMOD:27)"),
    ):
        text = re.sub(short, whole, text)
    return text


def _shift(tags: str, site: str) -> float:
    return sum(_shifts(tags, site), 0.0)


def _shifts(tags: str, site: str) -> Iterator[float]:
    for tag in re.findall(_TAG, tags):
        word = (tag[1:-1] if tag[0] in "[(" else tag).split("|")[0].split("#")[0]
        word = "GlyGly" if (word, site) == ("gl", "K") else word
        if re.fullmatch(r"[+-]\d{1,4}\.?\d*", word):
            yield float(word)
        elif re.fullmatch(r"\d{1,4}\.?\d*", word):
            yield _unsigned(word, site, may_be_total=tag[0] == "[")
        # A site may follow the name, as in Oxidation (M).
        elif entry := unimod.named(word) or unimod.named(re.sub(r"\([^()]*\)$", "", word)):
            yield entry.shift
        else:
            raise MsevoError(f"The modification '{word[:40]}' is not known; give its mass, like [+15.995].")


def _unsigned(word: str, site: str, *, may_be_total: bool) -> float:
    """Comet writes the shift so, as in C[57.0215]; MSFragger the whole residue's mass, as in C[160]."""
    value, whole, unmodified = float(word), "." not in word, _ENDS.get(site) or MASSES[site]
    within = 0.6 if whole else max(10.0 ** -len(word.partition(".")[2]), 2e-3)
    # An amide is written c[16] or c[17], with or without a further hydrogen.
    if may_be_total and (
        entry := unimod.of_mass(value - unmodified, 1.0 if whole and site == "c" else within, site)
    ):
        return entry.shift
    if entry := unimod.of_mass(value, within, site if whole else ""):
        return entry.shift if within > 2e-3 else value
    if whole or (may_be_total and site not in _ENDS and value > unmodified):
        raise MsevoError(
            f"[{word}] may be a shift or a residue's whole mass; give the shift, like [+15.995]."
        )
    return value
