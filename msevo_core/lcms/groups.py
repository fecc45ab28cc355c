"""Comparing amounts between groups of runs."""

import re
from collections.abc import Sequence

from msevo_core.data import Sample, SampleSet
from msevo_core.differences import Differences, differences
from msevo_core.lcms.amounts import Amounts

_NO_SUBJECTS = re.compile(r"(?i)(qc|blank|pool(ed)?)s?")


def compared_groups(groups: Sequence[str], reference: str = "") -> list[str]:
    """The reference comes first: by default, that of the first run. Blanks and QCs take no part."""
    named = [group for group in dict.fromkeys(groups) if group and not _NO_SUBJECTS.fullmatch(group)]
    return sorted(named, key=lambda group: group != reference)


def differences_of(amounts: Amounts, groups: Sequence[str], reference: str) -> Differences | None:
    compared = compared_groups(groups, reference)
    return differences(amounts.areas.T, groups, compared) if len(compared) > 1 else None


def sample_set_of(amounts: Amounts, groups: Sequence[str]) -> SampleSet:
    """For Biomarkers."""
    compared = compared_groups(groups)
    samples = (
        Sample(name, group, included=group in compared)
        for name, group in zip(amounts.names, groups, strict=True)
    )
    columns = (
        f"{label} {identities[0].peptide}" if (identities := amounts.peptides.get(row)) else label
        for row, label in enumerate(amounts.labels)
    )
    return SampleSet(tuple(samples), tuple(columns), amounts.areas.T.copy())
