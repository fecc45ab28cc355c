"""Finding the components of a project's runs. The alkanes and the standards are done first."""

import dataclasses
import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from msevo_core.batch import Task
from msevo_core.components import ComponentSettings, Separation, find_components
from msevo_core.components.marks import Marks
from msevo_core.components.project.stored import MARKS, SEPARATIONS, SETUP, RunMarks, Separated
from msevo_core.components.purity import Purity, purities
from msevo_core.components.report.components import ComponentReport, Reported
from msevo_core.components.signals import FEWEST_SCANS
from msevo_core.data import Run
from msevo_core.data.spectrum import OPTICAL
from msevo_core.deconvolution.project.analysis import FIT
from msevo_core.deconvolution.project.stored import FitItem, latest_fits
from msevo_core.digests import digest_of
from msevo_core.errors import MsevoError
from msevo_core.faults import attempt, reason_for
from msevo_core.formatting import counted
from msevo_core.version import __version__
from msevo_core.workflow.analysis import Analysis, Dependency, Outcome
from msevo_core.workflow.items import RunItem, TraceItem
from msevo_core.workflow.project import Project

LIBRARY, ALKANES, STANDARDS = "library", "alkanes", "standards"
_CHANGED = {
    LIBRARY: "the library has changed",
    ALKANES: "the alkanes have changed",
    STANDARDS: "the standards have changed",
}


class Separating(Analysis[ComponentSettings]):
    name, activity, button, noun = "components", "Finding components", "Find Components", "components"
    settings = ComponentSettings
    sections = (SEPARATIONS, MARKS, SETUP)

    def accepts(self, project: Project, item: str) -> bool:
        run = project.runs[item].run if item in project.runs else None
        return run is not None and run.is_series and run.survey_scans().size >= FEWEST_SCANS

    def settings_of(self, project: Project, item: str) -> ComponentSettings:
        return SETUP.of(project).settings

    def with_settings(self, project: Project, item: str, settings: ComponentSettings) -> Project:
        return SETUP.changed(project, settings=settings)

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        """A lone run that is watched publishes its snapshots."""
        made, failures = dict[str, Separated](), dict[str, str]()
        needed = {
            (role, run.id)
            for key in items
            for role, run in references(project, key).items()
            if role != LIBRARY
        }
        for _, key in sorted(needed):
            if not self.is_current(project, key):
                made[key] = _separate(project, key, task.unwatched())
                project = SEPARATIONS.put(project, made)
        left = [key for key in items if key not in made]
        # Workers only search. The library stays here, as it is large and its own search is quick.
        inputs = [
            (project.runs[key].run, _settings_for(project, key), _earlier(project, key)) for key in left
        ]
        searches: Iterable[tuple[int, Separation | MsevoError | None]] = (
            [(0, None)] if len(left) == 1 else task.map(_searched, inputs)
        )
        for index, found in searches:
            key = left[index]
            result = found if isinstance(found, MsevoError) else attempt(_separate, project, key, task, found)
            if not isinstance(result, MsevoError):
                made[key] = result
            elif not task.cancelled:
                failures[key] = reason_for(project.runs[key].run.source.name, result)
        return Outcome(functools.partial(SEPARATIONS.put, values=made), failures)

    def has_result(self, project: Project, item: str) -> bool:
        return item in SEPARATIONS.of(project)

    def inputs(self, project: Project, item: str) -> Iterator[Dependency]:
        stored, now = SEPARATIONS.of(project)[item], _digests(project, item)
        yield Dependency(stored.separation.settings, _settings_for(project, item))
        yield Dependency(stored.separation.marks, marks_of(project, item), "its components were edited")
        yield from (
            Dependency(stored.references.get(role), now.get(role), change)
            for role, change in _CHANGED.items()
        )
        for role, run in references(project, item).items():
            if role != LIBRARY:
                yield self.as_input(project, run.id)

    def make_report(self, project: Project, items: Sequence[str]) -> ComponentReport:
        def reported(key: str) -> Reported:
            fits = [fit for fit in project.view(latest_fits).values() if FIT.is_current(project, fit.id)]
            checked = [
                (project.traces[fit.trace_id].trace, fit.fit)
                for fit in fits
                if run_of(project, project.traces[fit.trace_id]) is project.runs[key]
            ]
            used = {role: run.run for role, run in references(project, key).items()}
            return Reported(project.runs[key].run, SEPARATIONS.of(project)[key].separation, used, checked)

        return ComponentReport(list(map(reported, items)))

    def facts(self, project: Project, item: str) -> tuple[str, Mapping[str, Any]]:
        count = len(SEPARATIONS.of(project)[item].separation.components)
        return counted(count, "component"), {"components": count}


COMPONENTS = Separating()
OFFERED = [COMPONENTS]


def marks_of(project: Project, item: str) -> Marks:
    return MARKS.of(project).get(item, RunMarks()).marks


def with_marks(project: Project, item: str, marks: Marks) -> Project:
    return project if marks == marks_of(project, item) else MARKS.put(project, {item: RunMarks(marks)})


def separation_of(project: Project, item: str) -> Separation | None:
    return stored.separation if (stored := SEPARATIONS.of(project).get(item)) else None


def libraries(project: Project) -> list[str]:
    """Those of mass spectra without precursors."""
    return [
        key
        for key, item in project.runs.items()
        if item.run.is_library and (item.run.scans["level"] == 1).any()
    ]


def library_of(project: Project) -> str:
    chosen = SETUP.of(project).library
    return next(reversed(libraries(project)), "") if chosen is None else chosen


def references(project: Project, item: str) -> dict[str, RunItem]:
    """Those that apply to this run: of its kind of detector, and none that would depend on itself."""
    setup, optical = SETUP.of(project), is_optical(project.runs[item])
    keys = {
        LIBRARY: library_of(project),
        ALKANES: setup.alkanes,
        STANDARDS: "" if item == setup.alkanes else setup.standards,
    }
    found = {role: project.runs[key] for role, key in keys.items() if key in project.runs and key != item}
    return {role: run for role, run in found.items() if is_optical(run) == optical}


def uses_its_library(project: Project, item: str) -> bool:
    """Whether the entries that its matches point to are still at hand."""
    stored = SEPARATIONS.of(project).get(item)
    return bool(stored and stored.references.get(LIBRARY, "") == _digests(project, item).get(LIBRARY))


def is_optical(item: RunItem) -> bool:
    scans = item.run.survey_scans()
    return bool(scans.size and item.run.scans["level"][scans[0]] == OPTICAL)


def run_of(project: Project, trace: TraceItem) -> RunItem | None:
    """The run of spectra that was recorded with this chromatogram, by the same detector."""
    if trace.aligned_from or trace.trace.x_unit != "min" or not trace.trace.source.name:
        return None
    ions = any(word in trace.trace.name for word in ("m/z", "ion current", "TIC"))
    runs = (
        run
        for run in project.runs.values()
        if run.run.source == trace.trace.source and COMPONENTS.accepts(project, run.id)
    )
    return next((run for run in runs if is_optical(run) != ions), None)


def purity_of(project: Project, fit: FitItem) -> list[Purity | None] | None:
    """For each of its peaks; None until its run's components have been found."""
    trace = project.traces[fit.trace_id]
    if (run := run_of(project, trace)) is None or not COMPONENTS.is_current(project, run.id):
        return None
    return purities(trace.trace, fit.fit, SEPARATIONS.of(project)[run.id].separation)


def _digests(project: Project, item: str) -> dict[str, str]:
    digests = {ALKANES: item} if item == SETUP.of(project).alkanes else {}
    for role, run in references(project, item).items():
        found = separation_of(project, run.id)
        digests[role] = digest_of(
            run.run.source, len(run.run), *([found.marks, found.settings, found.version] if found else [])
        )
    return digests


def _earlier(project: Project, item: str) -> Separation | None:
    """Its result, if a search would find the same again."""
    old, new = separation_of(project, item), _settings_for(project, item)
    return (
        old
        if old and (old.settings.start, old.settings.end, old.version) == (new.start, new.end, __version__)
        else None
    )


def _separate(project: Project, item: str, task: Task, earlier: Separation | None = None) -> Separated:
    used, setup = references(project, item), SETUP.of(project)
    find = functools.partial(
        find_components,
        project.runs[item].run,
        _settings_for(project, item),
        marks=marks_of(project, item),
        library=used[LIBRARY].run if LIBRARY in used else None,
        alkanes=separation_of(project, used[ALKANES].id) if ALKANES in used else None,
        standards=separation_of(project, used[STANDARDS].id) if STANDARDS in used else None,
    )
    found = find(earlier=earlier or _earlier(project, item), progress=task.publish)
    return Separated(
        find(earlier=found, alkanes=found) if item == setup.alkanes else found, _digests(project, item)
    )


def _searched(inputs: tuple[Run, ComponentSettings, Separation | None]) -> Separation:
    run, settings, earlier = inputs
    return earlier or find_components(run, settings)


def _settings_for(project: Project, item: str) -> ComponentSettings:
    """A ladder is needed whole, as a component's index rests on the alkanes outside the range too."""
    setup = SETUP.of(project)
    return (
        dataclasses.replace(setup.settings, start=None, end=None) if item == setup.alkanes else setup.settings
    )
