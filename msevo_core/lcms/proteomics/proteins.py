"""The proteins of a study: their peptides' rows, their amounts, and how the groups differ."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import SampleSet
from msevo_core.design.differences import Differences, differences
from msevo_core.design.proteins import protein_amounts
from msevo_core.errors import MsevoError
from msevo_core.lcms.identities import DE_NOVO, OUR_SOURCES, Identity
from msevo_core.lcms.study import Study
from msevo_core.sequencing import Proteins
from msevo_core.sequencing.fdr import Brief
from msevo_core.sequencing.grouping import groups_of, places_of
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import proforma
from msevo_core.sequencing.proteins import EXACT
from msevo_core.sequencing.result import DATABASE, VARIANT
from msevo_core.settings import AUTO

_SURE = 0.5
"""A search for peptides without proteins keeps every answer, and most of the less sure ones are wrong."""


class ProteinStudy:
    def __init__(self, study: Study, proteins: Proteins, decoys: Sequence[float] = ()) -> None:
        self.study, self.proteins = study, proteins
        best = {row: found[0] for row, found in study.amounts.peptides.items()}
        imported = {row: identity for row, identity in best.items() if identity.source not in OUR_SOURCES}
        briefs = {
            row: brief
            for row, identity in (imported or best).items()
            if (brief := _brief(identity)).confidence >= _SURE
        }
        self.unplaced = len({brief.peptide for brief in briefs.values() if not places_of(brief, proteins)})
        """How many peptides lie in no protein."""
        self.groups = groups_of(proteins, briefs.values(), () if imported else decoys)
        rows = defaultdict[str, list[int]](list)
        for row in study.shown.tolist():
            if row in briefs:
                rows[briefs[row].peptide].append(row)
        self.rows = [[row for peptide in group.peptides for row in rows[peptide]] for group in self.groups]
        """Of each group, in the order of its sequence."""
        self.measured = [
            [
                row
                for peptide, place in group.peptides.items()
                if place.kind == EXACT and peptide in group.unique
                for row in rows[peptide]
            ]
            for group in self.groups
        ]
        """Those that give its amount. A shared peptide, or a variant, may follow another protein."""

    @cached_property
    def names(self) -> dict[int, list[str]]:
        """By row, the groups that have its peptide."""
        names = defaultdict(list)
        for group, rows in zip(self.groups, self.rows, strict=True):
            for row in rows:
                names[row].append(group.name)
        return dict(names)

    def _of(self, areas: Floats) -> Floats:
        owners = np.repeat(np.arange(len(self.groups)), list(map(len, self.measured)))
        return protein_amounts(
            areas[[row for rows in self.measured for row in rows]], owners, len(self.groups)
        )

    @cached_property
    def amounts(self) -> Floats:
        """Groups × runs, normalised as the peptides are."""
        return (
            self._of(self.study.amounts.areas)
            if self.groups
            else np.zeros((0, len(self.study.amounts.names)))
        )

    @cached_property
    def differences(self) -> Differences | None:
        study = self.study
        if len(study.compared) < 2 or not self.groups:
            return None
        # They were normalised by all features, which a few proteins are no check on.
        design = dataclasses.replace(study.design, normalisation="none")
        return differences(
            self.amounts[:, study.runs].T, design, study.compared, study.amounts.factors[study.runs]
        )

    @cached_property
    def values_to_search(self) -> Floats:
        """Runs × the groups that have amounts. What is normalised by default is left to the search."""
        amounts = self.study.amounts
        values = self._of(amounts.raw_areas) if amounts.normalisation.by == AUTO else self.amounts
        return values[list(map(bool, self.measured))].T.copy()

    def sample_set(self) -> SampleSet:
        if not (
            names := tuple(group.name for group, rows in zip(self.groups, self.measured, strict=True) if rows)
        ):
            raise MsevoError("No protein has an amount yet; press Proteins.")
        return SampleSet(self.study.sample_set().samples, names, self.values_to_search)


def _brief(identity: Identity) -> Brief:
    """A search engine's peptide is taken as right. It may be written in any notation."""
    try:
        peptide = proforma(peptide_in(identity.peptide))
    except MsevoError:
        peptide = re.sub(r"\(.*?\)+|\[.*?\]|[^A-Z]", "", identity.peptide)
    confidence = 1.0 if identity.confidence is None else identity.confidence
    return Brief(
        peptide,
        confidence,
        VARIANT if identity.change else "" if identity.source == DE_NOVO else DATABASE,
        identity.start,
        identity.change,
    )
