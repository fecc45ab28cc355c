"""A project's injections as a sequence, and the assay that its set-up and its fits now give."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from msevo_core.assay import Assay, AssayMethod, Compound, Injection
from msevo_core.assay.injections import header_of
from msevo_core.assay.method import BLANK, MODEL, STANDARD, UNUSED, Entry
from msevo_core.assay.names import Offer, series_in
from msevo_core.assay.project.stored import ASSAY_SETUP
from msevo_core.assay.proposal import QUESTIONS, Label, read_labels
from msevo_core.assay.reading import read_off
from msevo_core.data import Run, Trace
from msevo_core.data.trace import stem_of
from msevo_core.deconvolution.project.stored import FITS, FitItem, latest_fits
from msevo_core.digests import digest_of
from msevo_core.settings import AUTO
from msevo_core.workflow.items import RunItem, TraceItem
from msevo_core.workflow.project import Project


@dataclass(frozen=True, eq=False)
class Member:
    """The items that came from one injection."""

    title: str
    items: Sequence[TraceItem | RunItem]

    @cached_property
    def signals(self) -> tuple[Trace | Run, ...]:
        return tuple(item.trace if isinstance(item, TraceItem) else item.run for item in self.items)

    @cached_property
    def label(self) -> Label:
        return Label(self.title, header_of(self.signals))


def fit_digest(item: FitItem) -> str:
    return digest_of(item.id, [(peak.position, peak.area, peak.name) for peak in item.fit.peaks])


class AssaySet:
    def __init__(self, project: Project) -> None:
        self.project, self.setup = project, ASSAY_SETUP.of(project)

    @property
    def method(self) -> AssayMethod:
        return self.setup.method

    @cached_property
    def members(self) -> dict[str, Member]:
        """A file's traces are channels of one injection, unless no other file has any of their names."""
        files = defaultdict[object, list[TraceItem | RunItem]](list)
        for key, run in self.project.runs.items():
            if run.run.kinds and len(run.run) > 1:
                files[
                    (run.run.source, None, False) if run.run.source.name and not run.run.survey else key
                ].append(run)
        for key, item in self.project.traces.items():
            if (trace := item.trace).x_unit not in ("m/z", "nm"):
                files[
                    (trace.source, trace.blank, bool(item.aligned_from)) if trace.source.name else key
                ].append(item)
        names = Counter(
            name
            for file in files.values()
            for name in {item.trace.name for item in file if isinstance(item, TraceItem)}
        )
        found: dict[str, Member] = {}
        for file in files.values():
            traces = [item.trace for item in file if isinstance(item, TraceItem)]
            if len(file) == len(traces) and (
                len(file) == 1 or all(names[trace.name] == 1 for trace in traces)
            ):
                found |= {item.id: Member(item.title, [item]) for item in file}
            else:
                found[file[0].id] = Member(
                    file[0].title if isinstance(file[0], RunItem) else stem_of(traces[0].source), file
                )
        return found

    @cached_property
    def entries(self) -> dict[str, Entry]:
        stored = {key: entry for key, entry in self.setup.entries.items() if key in self.members}
        return stored | {key: member.label.entry for key, member in self.members.items() if key not in stored}

    @cached_property
    def used(self) -> list[str]:
        return [key for key, entry in self.entries.items() if entry.type != UNUSED]

    @property
    def labels(self) -> list[Label]:
        return [self.members[key].label for key in self.used]

    @cached_property
    def offers(self) -> dict[str, Offer]:
        """What the names and headers say, whether or not that has been used."""
        return dict(zip(self.used, read_labels(self.labels, self.method), strict=True))

    @cached_property
    def questions(self) -> list[str]:
        """What must be answered before anything is measured. A profile alone needs no answer."""
        if self.method.profile.main and not (self.method.stored or any(row.known for row in self.injections)):
            return []
        return [
            f"{injection.name}: {QUESTIONS[question]}."
            for key, injection in zip(self.used, self.injections, strict=True)
            if (question := self.entries[key].question) in QUESTIONS
        ]

    def key_of(self, item: str) -> str | None:
        fit = FITS.of(self.project).get(item)
        return self._owners.get(fit.trace_id if fit else item)

    def fits_of(self, key: str) -> list[FitItem]:
        """The latest of each of its traces."""
        latest = self.project.view(latest_fits)
        return [latest[item.id] for item in self.members[key].items if item.id in latest]

    def corrections(self, key: str) -> list[FitItem]:
        return [fit for fit in self.fits_of(key) if fit_digest(fit) not in self.setup.ignored]

    @cached_property
    def injections(self) -> list[Injection]:
        return [
            Injection.of(
                self.setup.names.get(key, self.members[key].title),
                self.members[key].signals,
                self.entries[key],
                {
                    self.project.traces[correction.trace_id].trace.name: correction.fit
                    for correction in self.corrections(key)
                },
            )
            for key in self.used
        ]

    @cached_property
    def digest(self) -> str:
        method = self.method
        sought = [
            (
                compound.name,
                compound.time,
                compound.window,
                compound.trace,
                compound.mz,
                compound.internal_standard,
            )
            for compound in method.compounds
        ]
        rows = [
            (key, injection.type == STANDARD, list(map(injection.holds, method.names)))
            for key, injection in zip(self.used, self.injections, strict=True)
        ]
        aligned = [
            item.trace.y
            for key in self.used
            for item in self.members[key].items
            if isinstance(item, TraceItem) and item.aligned_from
        ]
        ways = [
            (compound.name, *way)
            for compound in method.compounds
            if (way := (compound.integration, compound.direction, compound.qualifier)) != (MODEL, AUTO, "")
        ]
        corrected = [
            (key, self.entries[key].corrections) for key in self.used if self.entries[key].corrections
        ]
        profile, further = method.profile, list[object]()
        if profile.main:
            blanks = [injection.type == BLANK for injection in self.injections]
            further += [
                profile.main,
                profile.reporting_threshold,
                profile.excluded,
                blanks,
                [compound.relative_time for compound in method.compounds],
            ]
        return digest_of(
            sought, method.mz_tolerance, method.stored, rows, aligned, *ways, *corrected, *further
        )

    @property
    def out_of_date(self) -> bool:
        return self.setup.series is not None and self.setup.measured != self.digest

    @cached_property
    def assay(self) -> Assay | None:
        """Before anything is measured, the fits from Peaks can give one."""
        known = self.setup.series is not None or any(injection.fits for injection in self.injections)
        if self.out_of_date or self.questions or not (known and self.method.compounds):
            return None
        return read_off(self.injections, self.method, self.setup.series)

    def with_setup(self, **changes: Any) -> Project:
        changes.setdefault("entries", self.entries)
        return ASSAY_SETUP.put(self.project, dataclasses.replace(self.setup, **changes))

    def with_entries(self, entries: Mapping[str, Entry]) -> Project:
        changed = {
            key: entry for key, entry in entries.items() if key in self.entries and entry != self.entries[key]
        }
        return self.with_setup(entries=self.entries | changed) if changed else self.project

    def with_compounds(
        self, compounds: Sequence[Compound], renamed: Mapping[str, str] | None = None
    ) -> Project:
        """All that bears an old name follows it, and what belongs to a compound that is gone goes too."""
        renamed, names = renamed or {}, {compound.name for compound in compounds}

        def moved(values: Mapping[str, Any]) -> dict[str, Any]:
            return {new: value for old, value in values.items() if (new := renamed.get(old, old)) in names}

        def entries(given: Mapping[str, Entry]) -> dict[str, Entry]:
            return {
                key: dataclasses.replace(
                    entry,
                    known=moved(entry.known),
                    in_curve=moved(entry.in_curve),
                    corrections=moved(entry.corrections),
                )
                for key, entry in given.items()
            }

        gone = set(self.method.names) - names
        linked = tuple(
            dataclasses.replace(compound, internal_standard=renamed.get(compound.internal_standard, ""))
            if compound.internal_standard in gone
            else compound
            for compound in compounds
        )
        method = dataclasses.replace(
            self.method,
            compounds=linked,
            stored=moved(self.method.stored),
            entries=entries(self.method.entries),
            profile=dataclasses.replace(
                self.method.profile, main=next(iter(moved({self.method.profile.main: None})), "")
            ),
            suitability=tuple(
                dataclasses.replace(test, compound=name)
                for test in self.method.suitability
                for name in moved({test.compound: None})
            ),
        )
        return self.with_setup(method=method, entries=entries(self.entries))

    def with_series_read(self) -> Project:
        """Names such as `24 h.1` and `24 h.2` give replicates and points, where the sequence has none."""
        entries = [self.entries[key] for key in self.used]
        samples, points = series_in([self.members[key].title for key in self.used])
        changes: dict[str, Sequence[Any]] = {}
        changes |= {} if any(entry.sample for entry in entries) else {"sample": samples}
        changes |= {} if any(entry.point is not None for entry in entries) else {"point": points}
        return self.with_entries(
            {
                key: dataclasses.replace(entry, **{name: values[row] for name, values in changes.items()})
                for row, (key, entry) in enumerate(zip(self.used, entries, strict=True))
            }
        )

    def with_corrections(self, key: str, *, used: bool) -> Project:
        digests = list(map(fit_digest, self.fits_of(key)))
        others = [digest for digest in self.setup.ignored if digest not in digests]
        return self.with_setup(ignored=tuple(others if used else others + digests))

    @cached_property
    def _owners(self) -> dict[str, str]:
        return {item.id: key for key, member in self.members.items() for item in member.items}
