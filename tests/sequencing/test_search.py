import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msevo_core import MsevoError
from msevo_core.evolution.islands import Islands, pareto_ranks
from msevo_core.sequencing import SequenceSettings, sequence
from msevo_core.sequencing.alphabet import alphabet_of
from msevo_core.sequencing.augmentation import as_ion_trap
from msevo_core.sequencing.crossing import crossed
from msevo_core.sequencing.enzymes import ENZYMES
from msevo_core.sequencing.evidence import evidence_of
from msevo_core.sequencing.model import model_for
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import MASSES, Residue, marked, modifications_in, proforma
from msevo_core.sequencing.scoring import PeptideScorer
from msevo_core.sequencing.seeding import NARROW, SpectrumGraph
from msevo_core.simulation.fragments import fragment_spectrum, tryptic_spectra

PEPTIDE = "LVNELTEFAK"
SPECTRUM = fragment_spectrum(PEPTIDE, 1)
shifts = st.one_of(st.just(0.0), st.integers(-18_000, 300_000).map(lambda each: each / 1000))


def mass(text):
    return sum(each.mass for each in peptide_in(text)) + 18.010565


def without_bonds(spectrum, bonds):
    sums = np.cumsum([each.mass for each in peptide_in(spectrum.fields["SEQ"])])
    ys, bs = sums[-1] - sums[bonds] + 19.0178, sums[bonds] + 1.0073
    gone = np.concatenate((ys, ys + 1.0034, ys - 18.0106, bs, bs - 27.9949))
    kept = np.abs(spectrum.mz[:, None] - gone).min(axis=1) > 0.05
    return dataclasses.replace(spectrum, mz=spectrum.mz[kept], intensity=spectrum.intensity[kept])


def test_masses_are_those_of_known_peptides():
    assert mass("DRVYIHPF") == pytest.approx(1045.5345, abs=2e-4)
    assert mass("YIC[Carbamidomethyl]DNQDTISSK") == pytest.approx(1442.6348, abs=2e-4)


@given(st.lists(st.tuples(st.sampled_from(sorted(MASSES)), shifts), min_size=2, max_size=30), shifts, shifts)
def test_a_peptide_survives_being_written(residues, before, after):
    peptide = [Residue(*each) for each in residues]
    peptide[0], peptide[-1] = peptide[0]._replace(before=before), peptide[-1]._replace(after=after)
    assert peptide_in(proforma(peptide)) == tuple(peptide)


@given(st.text("ACKMnc[]()+-.0159/, ", max_size=25))
def test_any_text_is_read_or_refused_in_words(text):
    for read in (peptide_in, modifications_in):
        try:
            assert all(np.isfinite(each.shift) for each in read(text))
        except MsevoError as error:
            assert str(error).endswith(".")  # noqa: PT017


@pytest.mark.parametrize("text", ["AM(15.995)K", "R.AM+15.995K.L", "_AM[Oxidation]K_", "am[+15.995]k/2"])
def test_the_notations_of_search_engines(text):
    assert proforma(peptide_in(text)) == "AM[+15.995]K"


def test_undecided_residues_are_marked():
    assert marked(peptide_in("ALGSK"), [False, True, True, False]) == "A(JGS)K"


@given(st.lists(st.tuples(*[st.integers(0, 5)] * 3), min_size=1, max_size=140), st.integers(0, 2))
def test_ranks_count_the_dominating_members(rows, slack):
    scores, slacks = np.array(rows, dtype=float), np.array([0.0, 0.0, slack])
    counts = [
        sum((other >= own - slacks).all() and (other > own + slacks).any() for other in scores)
        for own in scores
    ]
    assert pareto_ranks(scores, slacks).tolist() == counts


def test_migration_runs_along_one_cycle():
    genes = np.arange(15.0)[:, None]
    islands = Islands(genes, genes.copy(), 5, [0], np.zeros(1))
    islands.migrate(np.random.default_rng(1))
    giver = {k: int(own[0, 0]) - 10 for k, own in enumerate(islands.genes)}
    assert sorted(itertools.accumulate(range(4), lambda at, _: giver[at], initial=0)) == list(range(5))


@pytest.mark.parametrize("method", ["default", "beam", "fast"])
def test_most_simulated_peptides_are_right_and_the_wrong_ones_less_sure(method):
    spectra = tryptic_spectra(2, 40)
    found = [sequence(each, SequenceSettings(method=method)) for each in spectra]
    right = np.array([a.peptide == b.fields["SEQ"] for a, b in zip(found, spectra, strict=True)])
    confidences = np.array([each.confidence for each in found])
    assert right.mean() >= 0.5
    assert confidences[right].mean() > confidences[~right].mean() + 0.2
    assert all(len(each.residue_confidence) == len(peptide_in(each.peptide)) for each in found)
    assert all(abs(each.mass_error) <= 20.01 for each in found)


def test_evolution_gains_on_its_beam_and_repeats():
    gains = []
    for spectrum in tryptic_spectra(3, 15):
        evolved = sequence(spectrum, seed=4)
        gains.append(evolved.candidates[0].psi - evolved.history[0][0])
        assert evolved.candidates == sequence(spectrum, seed=4).candidates
    assert min(gains) > -0.011
    assert max(gains) > 0.1


@pytest.mark.parametrize("true", ["GASK", "TVAR", "PGGGK", "ESAK"])
def test_the_beam_finds_the_best_of_all_peptides_of_a_small_mass(true):
    spectrum, settings = (
        without_bonds(fragment_spectrum(true, 1), [1]),
        SequenceSettings(method="beam", instrument="hcd"),
    )
    alphabet, (evidence,) = alphabet_of(settings.fixed, settings.variable), evidence_of(spectrum, settings)
    masses = alphabet.table.masses

    def endings(left):
        for code in np.flatnonzero(masses < left + 0.005):
            rest = left - masses[code]
            yield from [(code,)] if rest < 0.005 else ((code, *each) for each in endings(rest))

    peptides = [alphabet.decode(np.array(each)) for each in endings(mass(true) - 18.010565)]
    scorer = PeptideScorer(evidence, alphabet, model_for(settings).bond)
    best = scorer.score(alphabet.encode(peptides))[0][:, 0].max()
    assert len(peptides) >= 50
    assert sequence(spectrum, settings).candidates[0].psi == pytest.approx(best, abs=0.01)


def test_the_bond_network_leads_the_beam_to_better_long_peptides():
    settings, gains = SequenceSettings(), []
    alphabet, model = alphabet_of(settings.fixed, settings.variable), model_for(settings)
    for seed in range(8):
        spectrum = without_bonds(fragment_spectrum("HLVDEPQNLLKQNTDQFEAGYK", seed, 3), [2, 3, 9, 14, 15])
        (evidence,) = evidence_of(spectrum, settings)
        graph = SpectrumGraph(evidence, alphabet, model.cleavage, ENZYMES["trypsin"], NARROW)
        scorer = PeptideScorer(evidence, alphabet, model.bond)
        led, plain = (scorer.score(graph.best_paths(each))[0][:, 0].max() for each in (model.bond, ()))
        gains.append(led - plain)
    assert np.mean(gains) > 0.5


def test_crossing_joins_the_good_parts_of_three_parents():
    true, settings = "LVNELTEFAHDSYK", SequenceSettings()
    parents = ["LVNELETFAHSDYK", "LNVELTEFAHSDYK", "LNVELETFAHDSYK"]
    alphabet = alphabet_of(settings.fixed, settings.variable)
    scorer = PeptideScorer(
        evidence_of(fragment_spectrum(true, 1), settings)[0], alphabet, model_for(settings).bond
    )
    scorer.score(alphabet.encode([peptide_in(each) for each in parents]))
    children = [proforma(alphabet.decode(each)) for each in crossed(scorer, 10)]
    assert (children[0], set(children) & set(parents)) == (true, set())


def test_fragments_that_lost_phosphoric_acid_place_the_site():
    true = "LVNES[+79.966]TEFAK"
    spectrum, sums = fragment_spectrum(true, 1), np.cumsum([each.mass for each in peptide_in(true)])
    prefixes, suffixes = sums[:-1], sums[-1] - sums[:-1] + 18.010565
    carries = np.arange(prefixes.size) >= 4
    mz = np.sort(np.append(prefixes - 97.9769 * carries, suffixes - 97.9769 * ~carries)) + 1.007276
    spectrum = dataclasses.replace(spectrum, mz=mz, intensity=np.linspace(50.0, 100.0, mz.size))
    assert sequence(spectrum, SequenceSettings(variable="Phospho")).peptide[2:] == true[2:]


@pytest.mark.parametrize(("enzyme", "true"), [("gluc", "LVKFTAHSE"), ("chymotrypsin", "AVKETDHSF")])
def test_an_enzyme_favours_its_own_peptides(enzyme, true):
    spectrum = fragment_spectrum(true, 1)
    own, none = (sequence(spectrum, SequenceSettings(enzyme=each)) for each in (enzyme, "none"))
    assert (own.peptide[2:], own.candidates[0].psi) == (
        true[2:],
        pytest.approx(none.candidates[0].psi + 3, abs=0.02),
    )


@pytest.mark.parametrize("charge", [1, 2, 3, 4, 5])
def test_an_unknown_charge_is_found(charge):
    found = sequence(dataclasses.replace(fragment_spectrum("HLVDEPQNLLK", 1, charge), charge=None))
    assert (found.charge, found.peptide[2:]) == (charge, "VDEPQNLLK")


@pytest.mark.parametrize("error", [-1, 1, 2])
def test_an_isotope_error_is_named(error):
    found = sequence(dataclasses.replace(SPECTRUM, precursor_mz=SPECTRUM.precursor_mz + error * 0.501675))
    assert (found.peptide, found.isotope_error) == (PEPTIDE, error)


def test_a_profile_reads_like_its_centroids():
    offsets = np.arange(-4, 5) * 0.002
    mz, intensity = (
        (SPECTRUM.mz[:, None] + offsets).ravel(),
        np.outer(SPECTRUM.intensity, np.exp(-((offsets / 0.004) ** 2))).ravel(),
    )
    assert sequence(dataclasses.replace(SPECTRUM, mz=mz, intensity=intensity)).peptide == PEPTIDE


@pytest.mark.parametrize(
    ("peptide", "settings"),
    [
        ("LVEQTKEFAR", {}),
        ("LVNES[+79.966]TEFAK", {"variable": "Phospho"}),
        ("[+42.011]-AVNELTEFAK", {"variable": "n+42.011"}),
        ("[+229.163]-LVNELTEFAK[+229.163]", {"fixed": "TMT6plex"}),
        ("LVNELTEFAV-[-0.984]", {"fixed": "c-0.984", "enzyme": "none"}),
        ("LVNECTEFAK", {"fixed": "none"}),
    ],
)
def test_modifications_need_no_refitting(peptide, settings):
    found = sequence(fragment_spectrum(peptide, 1), SequenceSettings(**settings))
    assert peptide in [each.peptide for each in found.candidates[:2]]
    assert found.peptide[-8:] == peptide[-8:]


def test_an_ion_trap_spectrum():
    rng, pairs = np.random.default_rng(1), []
    for _ in range(20):
        spectrum, peptide = as_ion_trap(SPECTRUM, peptide_in(PEPTIDE), rng)
        pairs.append(
            sequence(spectrum, SequenceSettings(fragment_tolerance="0.4Da")).peptide[-4:]
            == proforma(peptide)[-4:]
        )
    assert np.mean(pairs) >= 0.5


def test_a_stretch_without_ions_is_shown_and_doubted():
    found = sequence(without_bonds(SPECTRUM, [5, 6]))
    assert "(" in found.marked
    assert found.confidence < 0.5 < sequence(SPECTRUM).confidence
    assert found.residue_confidence[6] < found.residue_confidence[3]


@pytest.mark.parametrize(
    ("true", "start", "change"),
    [
        (PEPTIDE, "LVNELSEFAK", "S6→T"),
        (PEPTIDE, "LVNEITEFAK", ""),
        ("LVNELT[+79.966]EFAK", PEPTIDE, "T6+79.966"),
        ("LVNELTEF[+123.400]AK", PEPTIDE, "F8+123."),
    ],
)
def test_a_hit_is_mended(true, start, change):
    found = sequence(fragment_spectrum(true, 1), starts=[start])
    assert (found.start, found.change[:7]) == (start, change[:7])
    assert [each.mass for each in peptide_in(found.peptide)] == pytest.approx(
        [each.mass for each in peptide_in(true)], abs=0.01
    )


def test_a_false_hit_does_not_displace_a_clear_answer():
    found = sequence(SPECTRUM, starts=["AFETLENVLK"])
    assert (found.peptide, found.start) == (PEPTIDE, "")


def test_locked_residues_stay_and_earn_no_confidence():
    found = sequence(SPECTRUM, guess="LVNELETFAK", locked=[5])
    assert (found.peptide[5], found.locked) == ("E", (5,))
    assert found.confidence < 0.2
    assert sequence(SPECTRUM, guess=PEPTIDE).confidence == pytest.approx(
        sequence(SPECTRUM).confidence, abs=0.02
    )
    with pytest.raises(MsevoError, match="locked residues"):
        sequence(SPECTRUM, guess="LVNELTEFAR", locked=range(10))


def test_the_published_method_improves_and_mends_a_start():
    settings = SequenceSettings(method="published", generations=150)
    found = sequence(SPECTRUM, settings, starts=["LVNELSEFA"])
    assert (found.peptide, found.charge) == (PEPTIDE, 2)
    history = np.array(sequence(SPECTRUM, settings).history)
    assert history[-1, 1] > history[0, 0]


def test_one_objective_alone_wins_on_that_objective():
    psi, h = (
        sequence(SPECTRUM, SequenceSettings(method="published", generations=40, objectives=each)).candidates[
            0
        ]
        for each in ("psi", "h")
    )
    assert psi.psi > h.psi


def test_stopping_keeps_the_best_so_far():
    found = sequence(SPECTRUM, progress=lambda _: True)
    assert (found.peptide, len(found.history), found.warnings) == (
        PEPTIDE,
        1,
        ("The search was stopped early.",),
    )
