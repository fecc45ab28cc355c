"""The audit trail: what was changed in an assay once it had results. Nothing is ever taken out of it."""

import dataclasses
import datetime
import getpass
from collections.abc import Iterator
from dataclasses import dataclass

from msevo_core.assay.changes import Change
from msevo_core.assay.method import Correction
from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.assay.project.stored import ASSAY_SETUP
from msevo_core.errors import MsevoError
from msevo_core.formatting import plain
from msevo_core.plain import to_plain
from msevo_core.records import Layout
from msevo_core.reports.report import in_words
from msevo_core.reports.tables import leaves
from msevo_core.workflow.project import Project
from msevo_core.workflow.sections import SetupSection


@dataclass(frozen=True)
class Trail:
    changes: tuple[Change, ...] = ()


AUDIT = SetupSection(
    "audit", Trail, Layout({Trail: "changes", Change: "when account action subject before after reason"})
)


def audited(before: Project, after: Project, action: str) -> Project:
    """`after`, with the trail of `before` and a line for each difference. `after` may be an earlier state."""
    changes = AUDIT.of(before).changes
    if not changes and ASSAY_SETUP.of(before).series is None:
        return after
    old, new = before.view(_facts), after.view(_facts)
    when = datetime.datetime.now().astimezone().isoformat(" ", "seconds")
    for subject in old | new:
        if old.get(subject) != new.get(subject):
            was = old.get(subject) or _result(before, subject)
            changes += (
                Change(
                    when,
                    getpass.getuser(),
                    action,
                    ": ".join(subject),
                    was,
                    new.get(subject)
                    or ("automatic" if subject[1] in before.view(AssaySet).method.names else ""),
                ),
            )
    return after if changes == AUDIT.of(after).changes else AUDIT.put(after, Trail(changes))


def with_reason(project: Project, place: int, reason: str) -> Project:
    """For all the changes of that step."""
    changes = AUDIT.of(project).changes
    if (chosen := changes[place]).reason:
        raise MsevoError("A reason stays as it was first given.")
    step = chosen.when, chosen.action, ""
    return AUDIT.put(
        project,
        Trail(
            tuple(
                dataclasses.replace(change, reason=reason)
                if (change.when, change.action, change.reason) == step
                else change
                for change in changes
            )
        ),
    )


def _facts(project: Project) -> dict[tuple[str, str], str]:
    """All that the user decides, by its owner and its name. What is left to the default is absent."""
    assay_set = project.view(AssaySet)
    method, found = assay_set.method, {("Results", "measured"): "yes" if assay_set.setup.series else ""}
    general = dataclasses.replace(
        method,
        compounds=(),
        entries={},
        stored={},
        profile=dataclasses.replace(method.profile, main=""),
        suitability=(),
    )
    found |= dict(_settings("Method", general)) | {
        ("Method", "main peak"): method.profile.main,
        ("Method", "stored curves"): ", ".join(method.stored),
    }
    found |= {
        (f"Suitability of {test.compound}", test.test): plain(test.limit) for test in method.suitability
    }
    for compound in method.compounds:
        if compound.unknown:
            found |= {
                (compound.name, name): plain(value)
                for name in ("limit", "response_factor")
                if (value := getattr(compound, name)) is not None
            }
        else:
            found |= dict(_settings(compound.name, compound))
    for key, entry in assay_set.entries.items():
        title = assay_set.members[key].title
        found |= dict(_settings(title, dataclasses.replace(entry, corrections={}, question="")))
        found |= {(title, name): _worded(said) for name, said in entry.corrections.items()}
        for item in assay_set.corrections(key):
            found[title, f"fit of {project.traces[item.trace_id].trace.name}"] = ", ".join(
                f"{plain(peak.area, 5)} at {plain(peak.position, 4)}" for peak in item.fit.peaks
            )
    return {subject: text for subject, text in found.items() if text}


def _settings(owner: str, settings: object) -> Iterator[tuple[tuple[str, str], str]]:
    for name, value in leaves(to_plain(settings), ""):
        if value is not None:
            yield (owner, name.strip(".").replace(".", " ").replace("_", " ")), in_words(value)


def _worded(said: Correction) -> str:
    if said.ends:
        return f"from {plain(said.ends[0], 5)} to {plain(said.ends[1], 5)}"
    return "no peak" if said.time is None else f"the peak at {plain(said.time, 5)}"


def _result(project: Project, subject: tuple[str, str]) -> str:
    """The automatic one, if the subject is an injection and a compound."""
    assay_set = project.view(AssaySet)
    titles = [assay_set.members[key].title for key in assay_set.used]
    if subject[0] not in titles or subject[1] not in assay_set.method.names or assay_set.assay is None:
        return ""
    found = assay_set.assay.amounts[titles.index(subject[0])][subject[1]]
    return (
        f"automatic: area {plain(found.area, 5)} at {plain(found.time, 5)}"
        if found.area and found.time
        else "automatic: not found"
    )
