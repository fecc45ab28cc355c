"""Measuring a project's sequence. The areas are stored; curves and concentrations are quick to work out."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PureWindowsPath

from msevo_core.assay import Amount, AssayMethod
from msevo_core.assay.analysis import measure_series
from msevo_core.assay.channels import Channel, chromatogram_of
from msevo_core.assay.method import UNUSED
from msevo_core.assay.names import CONCENTRATION, TYPE
from msevo_core.assay.project.assay_set import AssaySet, fit_digest
from msevo_core.assay.project.audit import AUDIT
from msevo_core.assay.project.one_peak import ONE_PEAK, take_over_concentrations, with_assay
from msevo_core.assay.project.stored import ASSAY_SETUP
from msevo_core.assay.proposal import ANSWERED, compounds_from_names, entries_from_names, with_units_read
from msevo_core.assay.report.concentrations import AssayReport
from msevo_core.assay.series import Picture
from msevo_core.assay.sheets.sequence import Row
from msevo_core.batch import Task
from msevo_core.deconvolution import FitSettings, Parameter, PeakSetup, deconvolve
from msevo_core.deconvolution.project.analysis import FIT
from msevo_core.deconvolution.project.stored import FitItem, new_fit
from msevo_core.errors import MsevoError, Stopped
from msevo_core.formatting import counted
from msevo_core.workflow.analysis import Analysis, Dependency, Outcome, Summary, origins_of
from msevo_core.workflow.items import RunItem, TraceItem
from msevo_core.workflow.project import Project
from msevo_core.workflow.sections import StoredParts

_NAMING = 0.4


class Assaying(Analysis[AssayMethod]):
    name, activity, button, noun = "assay", "Measuring", "Measure", "concentrations"
    settings, sections = AssayMethod, (ASSAY_SETUP, ONE_PEAK, AUDIT)

    def accepts(self, project: Project, item: str) -> bool:
        return project.view(AssaySet).key_of(item) is not None

    def settings_of(self, project: Project, item: str) -> AssayMethod:
        return project.view(AssaySet).method

    def with_settings(self, project: Project, item: str, settings: AssayMethod) -> Project:
        return project.view(AssaySet).with_setup(method=settings)

    def work_out(self, project: Project) -> None:
        _ = project.view(AssaySet).assay

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        """The whole sequence, whatever the items. Fits from before an injection's first run are not used."""
        before = project.view(AssaySet)
        if before.questions:
            raise MsevoError(asking(before.questions))
        try:
            method, series = measure_series(before.injections, before.method, seed, task)
        except Stopped:
            return Outcome()
        measured = AssaySet(before.with_compounds(method.compounds)).digest
        new = [key for key in before.used if key not in before.setup.seen]
        older = [fit_digest(fit) for key in new for fit in before.fits_of(key)]
        times = {compound.name: compound.time for compound in method.compounds}

        def update(later: Project) -> Project:
            now = later.view(AssaySet)
            compounds = tuple(
                dataclasses.replace(compound, time=times.get(compound.name))
                if compound.time is None
                else compound
                for compound in now.method.compounds
            )
            named = [compound for compound in compounds if not compound.unknown]
            unknowns = (
                compound
                for compound in method.compounds
                if compound.unknown and compound.name not in {other.name for other in named}
            )
            if now.method.profile.main:
                now = AssaySet(now.with_compounds([*named, *unknowns]))
                compounds = now.method.compounds
            return now.with_setup(
                method=dataclasses.replace(now.method, compounds=compounds),
                series=series,
                measured=measured,
                seen=tuple(dict.fromkeys((*now.setup.seen, *new))),
                ignored=(*now.setup.ignored, *older),
            )

        return Outcome(update)

    def run_from_names(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        """Set the sequence up from its names, and the compounds from its standards if there are none."""
        before = project.view(AssaySet)
        compounds = before.method.compounds
        try:
            compounds = compounds or tuple(
                compounds_from_names(before.injections, before.labels, seed, task.part(0.0, _NAMING))
            )
        except Stopped:
            return Outcome()

        def set_up(later: Project) -> Project:
            now = later.view(AssaySet)
            return with_names_read(
                later
                if now.method.compounds
                else now.with_setup(method=dataclasses.replace(now.method, compounds=compounds))
            )

        if questions := set_up(project).view(AssaySet).questions:
            return Outcome(set_up, warnings=[asking(questions)])
        measured = self.run(set_up(project), items, seed, task.part(_NAMING, 1.0))
        return Outcome(lambda later: measured.update(set_up(later)))

    def has_result(self, project: Project, item: str) -> bool:
        sequence = project.view(AssaySet)
        return sequence.setup.series is not None or sequence.assay is not None

    def inputs(self, project: Project, item: str) -> Iterator[Dependency]:
        """All the injections share one assay, and so its inputs."""
        sequence = project.view(AssaySet)
        if sequence.setup.series is not None:
            yield Dependency(sequence.setup.measured, sequence.digest, "the sequence has changed")
        for key in sequence.used:
            yield from (FIT.as_input(project, fit.id) for fit in sequence.corrections(key))
            for signal in sequence.members[key].items:
                yield from origins_of(project, signal.id)

    def make_report(self, project: Project, items: Sequence[str]) -> AssayReport:
        assay = project.view(AssaySet).assay
        assert assay is not None
        return AssayReport(assay, AUDIT.of(project).changes)

    def summaries(self, project: Project) -> Iterator[Summary]:
        if (series := ASSAY_SETUP.of(project).series) is not None:
            injections, compounds = series.table.shape
            text = f"An assay of {counted(compounds, 'compound')} in {counted(injections, 'injection')}"
            yield Summary(
                "assay", "assay", None, not self.is_current(project, ""), text, {"count": injections}
            )

    def take_over(self, parts: StoredParts, version: int) -> None:
        if version < 9:
            take_over_concentrations(parts)

    def upgraded(self, project: Project, version: int) -> Project:
        has_none = version < 9 and not ASSAY_SETUP.of(project).entries
        return with_assay(project, list(project.traces)) if has_none else project


ASSAY = Assaying()
OFFERED = [ASSAY]


def asking(questions: Sequence[str]) -> str:
    others = f" The same goes for {counted(len(questions) - 1, 'other')}." if len(questions) > 1 else ""
    return (
        f"{questions[0]}{others} Say it in the sequence (a table with the columns file, type, "
        "dilution, volume and one for each compound), or rename the file."
    )


def with_names_read(project: Project) -> Project:
    """What the user has entered stays, and answers the question that a name would raise."""
    assay_set, entries = project.view(AssaySet), {}
    method = with_units_read(assay_set.method, assay_set.labels, list(assay_set.entries.values()))
    assay_set = AssaySet(assay_set.with_setup(method=method))
    for key, new in zip(assay_set.used, entries_from_names(assay_set.labels, assay_set.method), strict=True):
        old, blank = assay_set.entries[key], assay_set.members[key].label.entry
        kept = {name: value for name, value in vars(old).items() if value != getattr(blank, name)}
        kept.pop("question", None)
        answers = {"known", "type"} if new.question in (CONCENTRATION, TYPE) else {new.question}
        answered = answers & (kept.keys() - {"type"} if old.type == new.type else kept.keys())
        kept["question"] = ANSWERED if answered or old.question == ANSWERED else new.question
        kept["known"] = {**new.known, **old.known}
        entries[key] = dataclasses.replace(new, **kept)
    return assay_set.with_entries(entries)


def with_method_applied(project: Project) -> Project:
    """With all that the names say."""
    assay_set = with_names_read(project).view(AssaySet)
    return assay_set.with_series_read() if assay_set.method.profile.main else assay_set.project


def with_main_peak(assay_set: AssaySet, name: str) -> Project:
    """A sequence that nobody has touched is read from the names."""
    project = assay_set.with_setup(method=assay_set.method.with_main(name))
    untouched = all(entry == assay_set.members[key].label.entry for key, entry in assay_set.entries.items())
    return with_method_applied(project) if untouched else AssaySet(project).with_series_read()


def with_rows(project: Project, rows: Sequence[Row]) -> tuple[Project, list[str]]:
    """A sequence's table, laid over the injections of the same names; and the files that are not there."""
    assay_set, keys, absent = project.view(AssaySet), dict[str, str](), []
    for key, member in assay_set.members.items():
        keys |= dict.fromkeys((member.title.casefold(), member.signals[0].source.name.casefold()), key)
    entries = {}
    for row in rows:
        if found := keys.get(PureWindowsPath(row.file).name.casefold()):
            entry = row.over(assay_set.members[found].label.entry)
            entries[found] = dataclasses.replace(entry, corrections=assay_set.entries[found].corrections)
        else:
            absent.append(row.file)
    others = {
        key: dataclasses.replace(entry, type=UNUSED)
        for key, entry in assay_set.entries.items()
        if key not in entries
    }
    return assay_set.with_setup(entries=entries | others) if entries else project, absent


def _stretch_around(
    picture: Picture, amounts: Mapping[str, Amount]
) -> tuple[float, float, tuple[PeakSetup, ...]]:
    """With the peaks in it. Each that joins can widen it to take in another."""
    low, high, setups, count = float(picture.x[0]), float(picture.x[-1]), dict[str, PeakSetup](), -1
    while len(setups) > count:
        count = len(setups)
        for name, amount in amounts.items():
            if (around := amount.picture) and amount.time and low <= amount.time <= high:
                low, high = min(low, float(around.x[0])), max(high, float(around.x[-1]))
                height = max((around.compound - around.baseline).tolist(), key=abs)
                parameters = {"position": Parameter(amount.time), "height": Parameter(height)}
                setups[name] = PeakSetup(parameters, name=name)
    return low, high, tuple(setups.values())


def fit_to_correct(project: Project, key: str, compound: str, seed: int) -> tuple[TraceItem, FitItem]:
    """The stretch around a compound, fitted as Peaks does it, from the series' named peaks."""
    assay_set = project.view(AssaySet)
    if (
        assay_set.assay is None
        or key not in assay_set.used
        or (picture := assay_set.assay.amounts[assay_set.used.index(key)][compound].picture) is None
    ):
        raise MsevoError(f"{assay_set.members[key].title} has not been measured for {compound}.")
    amounts, member = assay_set.assay.amounts[assay_set.used.index(key)], assay_set.members[key]
    channels = {
        compound.name: Channel.of(compound, assay_set.method) for compound in assay_set.method.compounds
    }
    trace = chromatogram_of(member.signals, channels[compound])
    keys = {name: channel.key_in(member.signals) for name, channel in channels.items()}
    alike = {name: amount for name, amount in amounts.items() if keys[name] == keys[compound]}
    low, high, setups = _stretch_around(picture, alike)
    stored = next(
        (item for item in member.items if isinstance(item, TraceItem) and item.trace.name == trace.name), None
    )
    item = stored or next(item for item in member.items if isinstance(item, RunItem)).trace_item(trace)
    fit = deconvolve(item.trace, FitSettings(x_range=(low, high), peaks=setups), seed=seed)
    return item, new_fit(project, item, fit)
