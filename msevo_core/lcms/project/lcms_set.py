"""A project's LC-MS runs, with their features and amounts as the user has corrected them."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from msevo_core.alignment import Alignment
from msevo_core.alignment.project.run_set import RunSet
from msevo_core.arrays import Ints
from msevo_core.data import Sample, Source
from msevo_core.deconvolution.project.stored import FIT_SETUPS, FitItem, latest_fits
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed, numbered
from msevo_core.lcms import Amounts, Features
from msevo_core.lcms.centroid_map import is_lcms
from msevo_core.lcms.corrections import Correction, corrected, scope_of, with_added_peaks
from msevo_core.lcms.identities import OUR_SOURCES, Identity
from msevo_core.lcms.project.stored import LCMS, PROFILES, RUN_FEATURES
from msevo_core.lcms.proteomics.proteins import ProteinStudy
from msevo_core.lcms.relinking import pinned, row_of_pin
from msevo_core.lcms.review import Integration, integrated
from msevo_core.lcms.study import Study
from msevo_core.lcms.viewing import ElutionProfile
from msevo_core.readers.studies.sample_tables import read_design
from msevo_core.workflow.items import TraceItem
from msevo_core.workflow.project import Project

RUN_LABELS = ("group", "subject", "batch", "order")


class LcmsSet:
    def __init__(self, project: Project) -> None:
        self.project, self.setup = project, LCMS.of(project)
        self._features: dict[str, Features] = {}

    @cached_property
    def candidates(self) -> list[str]:
        return [key for key, item in self.project.runs.items() if is_lcms(item.run)]

    @cached_property
    def members(self) -> tuple[str, ...]:
        return tuple([key for key in self.setup.chosen or () if key in self.candidates] or self.candidates)

    def title(self, key: str) -> str:
        return self.project.runs[key].title

    def source(self, key: str) -> Source:
        return self.project.runs[key].run.source

    @property
    def sources(self) -> list[Source]:
        """Of the runs in the table of amounts, like `groups`."""
        return list(map(self.source, self.setup.linked))

    @property
    def groups(self) -> list[str]:
        return [self.setup.groups.get(key, "") for key in self.setup.linked]

    def sample(self, key: str) -> Sample:
        return Sample(self.title(key), self.setup.groups.get(key, ""), **self.setup.labels.get(key, {}))  # type: ignore[arg-type]

    def with_labels(self, labels: Mapping[str, Mapping[str, str]]) -> Project:
        """By run, any of its group, subject, batch and order."""
        groups, others = dict(self.setup.groups), dict(self.setup.labels)
        for key, given in labels.items():
            others[key] = {**others.get(key, {}), **given}
            groups[key] = given.get("group", groups.get(key, ""))
            others[key] = {name: text for name, text in others[key].items() if name != "group" and text}
        return self.with_setup(groups=groups, labels=others)

    def with_sheet(self, path: Path, keys: Sequence[str]) -> tuple[Project, list[str]]:
        """With the labels that a sheet gives these runs; and a note on any that it lacks."""
        files = [self.source(key).name for key in keys]
        if twice := [name for name, count in Counter(files).items() if count > 1]:
            raise MsevoError(
                f"{path.name} cannot tell apart the runs that are both called {twice[0]}; rename one."
            )
        samples, notes = read_design(path, files)
        given = [
            {label: text for label in RUN_LABELS if (text := getattr(sample, label))} for sample in samples
        ]
        lacking = [self.title(key) for key, labels in zip(keys, given, strict=True) if not labels]
        notes += [f"{path.name} gives no label for {listed(lacking)}."] if lacking else []
        return self.with_labels(dict(zip(keys, given, strict=True))), notes

    def with_folders(self, paths: Mapping[str, Path]) -> Project:
        """Runs that come from several folders take their names as groups, unless they have one."""
        folders = {key: path.resolve().parent.name for key, path in paths.items() if key in self.candidates}
        known = {key: group for key, group in self.setup.groups.items() if group}
        new = len(set(folders.values())) > 1 and folders.keys() - known.keys()
        return self.with_setup(groups=folders | known) if new else self.project

    def integration_of(self, row: int) -> Integration | None:
        assert self.amounts is not None
        rows = (
            (done, row_of_pin(self.amounts, done.row, self.setup.linked)) for done in self.setup.integrations
        )
        return next((done for done, its in rows if its == row), None)

    def with_integration(self, row: int, integration: Integration | None) -> Project:
        """In place of any that the row has."""
        old = self.integration_of(row)
        kept = [done for done in self.setup.integrations if done is not old]
        return self.with_setup(integrations=(*kept, *filter(None, [integration])))

    def correcting_fits(self, key: str) -> list[FitItem]:
        """The latest of each of the run's elution profiles."""
        traces = self.project.traces
        return [
            fit
            for trace, fit in self.project.view(latest_fits).items()
            if traces[trace].extracted_from == key
        ]

    def corrections(self, key: str) -> list[Correction]:
        scopes, traces = PROFILES.of(self.project), self.project.traces
        return [
            Correction(scopes[item.trace_id], traces[item.trace_id].trace, item.fit)
            for item in self.correcting_fits(key)
        ]

    def features(self, key: str) -> Features | None:
        """With those that were filled in, and with its corrections."""
        if key not in self._features and (found := RUN_FEATURES.of(self.project).get(key)) is not None:
            if self.setup.links and key in self.setup.linked:
                found = found.joined(self.setup.links.filled[self.setup.linked.index(key)])
                found = integrated(found, self.setup.integrations, key)
            self._features[key] = corrected(found, self.corrections(key))
        return self._features.get(key)

    def standing_features(self, key: str) -> Ints:
        """The rows of those that were found, and that no refit has replaced."""
        if (found := self.features(key)) is None:
            return np.zeros(0, dtype=np.int64)
        rows = np.arange(len(found))
        if self.amounts and key in self.setup.linked:
            rows = self.amounts.cells[:, self.setup.linked.index(key)]
        rows = rows[(rows >= 0) & np.isfinite(np.append(found.table["area"], np.nan)[rows])]
        return rows[np.argsort(found.table["mz"][rows], kind="stable")]

    def listed_features(self, key: str) -> Features:
        found = self.features(key)
        assert found is not None
        return dataclasses.replace(found, table=found.table[self.standing_features(key)])

    @cached_property
    def amounts(self) -> Amounts | None:
        setup, links = self.setup, self.setup.links
        if links is None:
            return None
        features = tuple(found for key in setup.linked if (found := self.features(key)) is not None)
        names = tuple(numbered(list(map(self.title, setup.linked))))
        titles = dict(zip(setup.linked, names, strict=True))
        identities = tuple(
            dataclasses.replace(identity, run=titles[identity.run])
            for identity in setup.identities
            if identity.run in titles
        )
        known = [
            len(RUN_FEATURES.of(self.project)[key]) + len(filled)
            for key, filled in zip(setup.linked, links.filled, strict=True)
        ]
        amounts = Amounts(
            names,
            links.compounds,
            features,
            links.cells,
            links,
            setup.settings.normalisation,
            identities,
            labels_of_runs=tuple(map(self.sample, setup.linked)),
            rows=setup.settings.rows,
            targets=setup.targets,
        )
        return pinned(with_added_peaks(amounts, known), setup.pins, setup.linked)

    @cached_property
    def study(self) -> Study | None:
        return None if self.amounts is None else Study(self.amounts, self.setup.reference_group)

    @cached_property
    def protein_study(self) -> ProteinStudy | None:
        setup = self.setup
        return (
            ProteinStudy(self.study, setup.proteins, setup.decoys)
            if self.study and setup.proteins.label
            else None
        )

    @cached_property
    def alignments(self) -> Mapping[str, Alignment] | None:
        """Those of the Align workspace, if it has an up-to-date one for every run."""
        runs = self.project.view(RunSet)
        try:
            return {key: runs.alignment_of(key) for key in self.members if key not in self.setup.failed}
        except (KeyError, MsevoError):
            return None

    def with_setup(self, **changes: Any) -> Project:
        return LCMS.changed(self.project, **changes)

    def with_identities(self, identities: Sequence[Identity], **changes: Any) -> Project:
        """In place of those from the same source."""
        sources = {identity.source for identity in identities}
        sources |= set(OUR_SOURCES if "sequenced_with" in changes else ())
        kept = (identity for identity in self.setup.identities if identity.source not in sources)
        return self.with_setup(identities=(*kept, *identities), **changes)

    def with_settings(self, part: str, **changes: Any) -> Project:
        changed = dataclasses.replace(getattr(self.setup.settings, part), **changes)
        return self.with_setup(settings=dataclasses.replace(self.setup.settings, **{part: changed}))

    def with_profile(self, key: str, row: int, profile: ElutionProfile) -> tuple[Project, TraceItem]:
        """And the trace for this feature: the one that the project has, or a new one."""
        found = self.features(key)
        assert found is not None
        if held := self.trace_of(key, row):
            return self.project, held
        item = TraceItem(f"{self.title(key)}: {profile.trace.name}", profile.trace, extracted_from=key)
        project = FIT_SETUPS.put(self.project.with_items(item), {item.id: profile.fit_settings()})
        return PROFILES.put(project, {item.id: scope_of(found, row)}), item

    def trace_of(self, key: str, row: int) -> TraceItem | None:
        found, traces = self.features(key), self.project.traces
        for trace, scope in reversed(list(PROFILES.of(self.project).items())):
            if found is not None and traces[trace].extracted_from == key and row in scope.holds(found):
                return traces[trace]
        return None
