"""A project's measurements as runs to align, and the edits that can be made to their alignment."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

from msevo_core.alignment import Alignment, Warp
from msevo_core.alignment.channels import Alignable, number_in, total_of
from msevo_core.alignment.project.stored import ALIGNMENT, WARPS, WarpItem
from msevo_core.alignment.result import BORROWED
from msevo_core.alignment.warp import checked_anchors
from msevo_core.data import Source, Trace
from msevo_core.data.trace import stem_of
from msevo_core.digests import digest_of
from msevo_core.errors import MsevoError
from msevo_core.workflow.analysis import Dependency
from msevo_core.workflow.items import TraceItem
from msevo_core.workflow.project import Project


class RunSet:
    """A run is known by the id of its first item."""

    def __init__(self, project: Project) -> None:
        self.project, self.setup = project, ALIGNMENT.of(project)

    @cached_property
    def candidates(self) -> Mapping[str, WarpItem]:
        project = self.project
        grouped = {key for item in WARPS.of(project).values() for key in item.item_ids}
        files: dict[Source, list[TraceItem]] = defaultdict(list)
        for item in project.traces.values():
            if (
                item.id not in grouped
                and item.aligned_from is None
                and item.extracted_from is None
                and item.trace.x_unit not in ("m/z", "nm")
            ):
                files[item.trace.source].append(item)
        matrices = [items for items in files.values() if _are_channels(items)]
        # As on the command line: the columns of a lone table are runs, whatever heads them.
        if len(matrices) + sum(len(item.item_ids) > 1 for item in WARPS.of(project).values()) < 2:
            matrices = []
        groups: list[tuple[str, ...]] = [(key,) for key, item in project.runs.items() if item.run.is_series]
        for items in files.values():
            ids = tuple(item.id for item in items)
            groups += [ids] if items in matrices else [(key,) for key in ids]
        found = {ids[0]: WarpItem(ids) for ids in groups} | dict(WARPS.of(project))
        return {key: found[key] for key in project.items if key in found}

    @cached_property
    def members(self) -> Mapping[str, WarpItem]:
        """Those that are to be aligned."""
        everyone = self.candidates
        if len(chosen := [key for key in self.setup.chosen or () if key in everyone]) < 2:
            series = [key for key in everyone if key in self.project.runs]
            matrices = [key for key, item in everyone.items() if len(item.item_ids) > 1]
            chosen = next((kind for kind in (series, matrices) if len(kind) > 1), list(everyone))
        return {key: everyone[key] for key in chosen} if len(chosen) > 1 else {}

    @cached_property
    def owners(self) -> Mapping[str, str]:
        """For each item of a member, that member."""
        return {item_id: key for key, item in self.members.items() for item_id in item.item_ids}

    @property
    def reference(self) -> str | None:
        return self.setup.reference if self.setup.reference in self.members else None

    def title(self, key: str) -> str:
        many = len(self.candidates[key].item_ids) > 1
        return stem_of(self.project.traces[key].trace.source) if many else self.project.items[key].title

    def data(self, key: str) -> Alignable:
        if key in self.project.runs:
            return self.project.runs[key].run
        return [self.project.traces[item_id].trace for item_id in self.candidates[key].item_ids]

    def total(self, key: str) -> Trace:
        return total_of(self.data(key))

    def lender_of(self, key: str) -> str | None:
        lender = self.members[key].lender
        return lender if lender in self.members and key != self.reference else None

    def inputs(self, key: str) -> Iterator[Dependency]:
        """Of the run's warp, if it has one."""
        item, lender = self.members[key], self.lender_of(key)
        if (alignment := item.alignment) is None:
            return
        yield Dependency(item.reference, self.reference, "the reference has changed")
        yield Dependency(alignment.settings, self.setup.settings)
        if lender is None:
            yield Dependency(alignment.anchors, item.anchors, "its anchors have changed")
            yield Dependency(alignment.model == BORROWED, False, "it no longer takes another run's warp")
        else:
            lent = self.members[lender].alignment
            yield Dependency(
                warp_digest(alignment.warp),
                lent and warp_digest(lent.applied),
                "the warp that it takes has changed",
            )
            yield from self.inputs(lender)

    def out_of_date(self, key: str) -> bool:
        return any(given.used != given.now for given in self.inputs(key))

    def alignment_of(self, key: str) -> Alignment:
        if (alignment := self.members[key].alignment) is None or self.out_of_date(key):
            raise MsevoError(f"{self.title(key)} has no up-to-date warp; press Align first.")
        return alignment

    def alignments(self) -> dict[str, Alignment]:
        """Of all runs or of none, so that a table never lacks a run unnoticed."""
        return {key: self.alignment_of(key) for key in self.members}

    def with_setup(self, **changes: Any) -> Project:
        return ALIGNMENT.changed(self.project, **changes)

    def with_reference(self, key: str | None) -> Project:
        """None leaves the choice to msevo. Anchors point into the reference, so they go with it."""
        project = self.with_setup(reference=key or self.reference, automatic=key is None)
        if key is not None and key == self.reference:
            return project
        return with_warps(
            project, *(dataclasses.replace(item, anchors=()) for item in WARPS.of(project).values())
        )

    def with_anchors(self, key: str, anchors: Iterable[tuple[float, float]]) -> Project:
        if self.reference in (None, key):
            raise MsevoError(
                "An anchor joins a run to the reference; choose a reference, and then another run."
            )
        item = dataclasses.replace(self.members[key], anchors=checked_anchors(anchors), lender=None)
        return with_warps(self.with_setup(automatic=False), item)

    def with_lender(self, keys: Iterable[str], lender: str) -> Project:
        """These runs, and no others, take the lender's warp."""
        borrowers = set(keys)
        if borrowers and (self.lender_of(lender) or lender in borrowers):
            raise MsevoError(f"{self.title(lender)} has no warp of its own to give.")
        for key in borrowers & {self.reference, *map(self.lender_of, self.members)}:
            what = "is the reference" if key == self.reference else "gives its own warp to another run"
            raise MsevoError(f"{self.title(key)} {what}, so it cannot take one.")
        changed = (
            dataclasses.replace(item, lender=lender if key in borrowers else None)
            for key, item in self.members.items()
            if key in borrowers or item.lender == lender
        )
        return with_warps(self.project, *changed)

    def with_results(self, reference: str, results: Mapping[str, Alignment | None]) -> Project:
        """Each replaces the run's warp, and the aligned traces that were made with the old one."""
        if reference not in self.members:
            return self.project
        results = {key: alignment for key, alignment in results.items() if key in self.candidates}
        items = (
            dataclasses.replace(self.candidates[key], alignment=alignment, reference=reference)
            for key, alignment in results.items()
        )
        keeps_choice = self.reference is not None and not self.setup.automatic
        project = with_warps(self.project if keeps_choice else self.with_setup(reference=reference), *items)
        for item in self.project.traces.values():
            if item.aligned_from in results:
                key, result = str(item.aligned_from), results[str(item.aligned_from)]
                trace = self.total(key) if result is None else result.applied.apply(self.total(key))
                project = project.with_items(dataclasses.replace(item, trace=trace))
        return project

    def aligned_item(self, key: str) -> TraceItem:
        """The run's summed signal on the reference's times: the one that the project has, or a new one."""
        alignment = self.alignment_of(key)
        made = next((item for item in self.project.traces.values() if item.aligned_from == key), None)
        return made or TraceItem(
            f"{self.title(key)}, aligned", alignment.applied.apply(self.total(key)), aligned_from=key
        )


def warp_digest(warp: Warp) -> str:
    return digest_of(warp.time, warp.aligned_time)


def with_warps(project: Project, *items: WarpItem) -> Project:
    return WARPS.put(project, {item.id: item for item in items})


def _are_channels(items: list[TraceItem]) -> bool:
    return len(items) > 1 and all(number_in(item.trace.name) is not None for item in items)
