"""One run of the analysis: a solver applied to a whole range, or to each of its clusters in turn."""

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution import founders, layout
from msevo_core.deconvolution.baselines import Baseline
from msevo_core.deconvolution.constraints import BaselineSetup
from msevo_core.deconvolution.frame import Frame
from msevo_core.deconvolution.genotype import NO_PEAKS, Genotype
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION, half_widths
from msevo_core.deconvolution.layout import Section
from msevo_core.deconvolution.live import LiveView, sampled
from msevo_core.deconvolution.problem import Problem
from msevo_core.deconvolution.published import PublishedSolver
from msevo_core.deconvolution.result import Model
from msevo_core.deconvolution.selection import Solution, Solver, only_noise, unified
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.evolution.settings import LOCAL, PUBLISHED
from msevo_core.progress import Monitor
from msevo_core.settings import AUTO

AUTOMATIC_BASELINES = ("linear", "constant", "quadratic", "exponential", "decay")


class Run:
    def __init__(self, frame: Frame, settings: FitSettings, seed: int, monitor: Monitor[Model]) -> None:
        self._frame, self._settings, self._monitor = frame, settings, monitor
        self._published, self._local = settings.search.engine in PUBLISHED, settings.search.engine == LOCAL
        self._live = LiveView(frame, monitor)
        solver = PublishedSolver if self._published else Solver
        self.solver = solver(np.random.default_rng(seed), self._live.report)
        self.drift: Floats | None = None
        """What was taken out of the trace before its clusters were fitted."""

    def solve(self) -> list[Solution]:
        frame, settings = self._frame, self._settings
        given = settings.baseline not in (AUTO, "adaptive")
        if given and (self._published or self._local or not layout.is_crowded(frame)):
            return [self._solve_whole((settings.baseline,))]
        kept = self._local and settings.baseline_setup.kind in AUTOMATIC_BASELINES
        if settings.baseline == AUTO and (kept or not layout.is_long(frame)):
            return [self._solve_whole(AUTOMATIC_BASELINES)]
        if settings.baseline == AUTO and not (self._local or self._published) and layout.is_sparse(frame):
            simple = self._solve_whole(AUTOMATIC_BASELINES)
            clean = simple.weighting != "tolerant" and only_noise(simple.candidate)
            if self._monitor.stopped or (clean and not layout.has_hump(frame, simple.candidate.half_widths)):
                return [simple]
        return self._solve_in_clusters(given)

    def _solve_in_clusters(self, given: bool) -> list[Solution]:
        """With a `given` kind of baseline, the clusters only find the peaks."""
        frame, settings = self._frame, self._settings
        self.drift, sections = layout.survey(frame)
        whole = self._whole(("none",))
        shares = self._shared_out(sections, founders.from_setups(whole, None, "none", "free"))
        if not self._local:
            shares = self._search_each(shares)
        peaks = NO_PEAKS.joined(*shares.values())
        if self._published:
            return self._refine_each(shares)
        if given:
            self.drift = None
            return [self._solve_whole((settings.baseline,), peaks)]
        if settings.widths == "shared":
            return [self._solve_whole(("constant",), peaks)]
        if not self._local and settings.peak_count not in (None, len(peaks)):
            if len(peaks) < (settings.peak_count or 0):
                peaks = self._solve_whole(("none",), peaks).candidate.genotype
            shares = self._shared_out(sections, _tallest(whole, peaks))
        return self._refine_each(shares)

    def baseline_under(self, solutions: list[Solution]) -> Baseline:
        """The drift, with each cluster's own correction to it."""
        assert self.drift is not None
        places = [place for each in solutions for place in each.problem.x[[0, -1]]]
        offsets = np.repeat([each.candidate.genotype.coefficients.sum() for each in solutions], 2)
        return sampled(
            self._frame, self.drift + (np.interp(self._frame.x, places, offsets) if places else 0.0)
        )

    def _whole(self, baselines: tuple[str, ...]) -> Problem:
        frame, settings = self._frame, self._settings
        y, setup = (
            (frame.y, settings.baseline_setup)
            if self.drift is None
            else (frame.y - self.drift, BaselineSetup())
        )
        return Problem(
            frame,
            settings,
            frame.x,
            y,
            baselines,
            setup,
            dict(enumerate(settings.peaks)),
            settings.peak_count,
        )

    def _part(self, points: slice, target: Floats, own: Genotype) -> Problem:
        frame, settings = self._frame, self._settings
        setups = {index: settings.peaks[index] for index in own.setups.tolist() if index >= 0}
        count = len(setups) if settings.peak_count == len(settings.peaks) else None
        return Problem(
            frame,
            settings,
            frame.x[points],
            target[points].copy(),
            (own.baseline,),
            BaselineSetup(),
            setups,
            count,
        )

    def _solve_whole(self, baselines: tuple[str, ...], peaks: Genotype | None = None) -> Solution:
        settings, problem = self._settings, self._whole(baselines)
        self._live.focus(slice(None), problem.y, self.drift)
        if peaks is None and not self._local:
            return self.solver.search(problem)
        kind = next((kind for kind in baselines if kind == settings.baseline_setup.kind), baselines[0])
        if peaks is None:
            start = founders.from_setups(problem, None, kind, "free")
            start = start.but(widths=self._widths(start))
        else:
            coefficients = problem.basis(kind).start(problem.y - peaks.signal(problem.x))
            widths = "free" if settings.widths == AUTO else settings.widths
            start = peaks.but(baseline=kind, coefficients=coefficients, widths=widths)
        start = unified(problem, start)
        if self._local or settings.peak_count in (None, len(start)):
            return self.solver.refine(problem, start)
        return self.solver.search(problem, _tallest(problem, start))

    def _shared_out(self, sections: list[Section], peaks: Genotype) -> dict[Section, Genotype]:
        """Each section with its peaks. The tallest come first, as they spill over most."""
        frame, corrected = self._frame, self._unexplained({})
        widths = half_widths(peaks.shapes, peaks.peaks).sum(axis=1)
        sections = layout.covering(sections, frame.x, peaks.peaks[:, POSITION], widths)
        shares = {}
        for section in sorted(sections, key=lambda section: -corrected[section.points].max()):
            own, kind = self._inside(section, peaks), "none" if section.crowded else "constant"
            shares[section] = own.but(
                baseline=kind, coefficients=np.zeros(int(not section.crowded)), widths=self._widths(own)
            )
        return shares

    def _search_each(self, shares: dict[Section, Genotype]) -> dict[Section, Genotype]:
        shares, x = dict(shares), self._frame.x
        left = self._unexplained(shares)
        for section, own in shares.items():
            if self._monitor.stopped:
                break
            left += own.signal(x)
            problem = self._part(section.points, left, own)
            # A cut runs through a neighbour's flank. Seen whole, the neighbour is fitted, then dropped.
            widened = section.crowded and problem.count is None and not self._published
            points = layout.with_neighbours(section, self._frame) if widened else section.points
            others = NO_PEAKS.joined(*(peaks for other, peaks in shares.items() if other != section))
            self._live.focus(points, left, self.drift, others)
            found = self.solver.search(self._part(points, left, own)).candidate.genotype
            shares[section] = self._inside(section, found, problem.held) if widened else found
            left -= shares[section].signal(x)
        return shares

    def _refine_each(self, shares: dict[Section, Genotype]) -> list[Solution]:
        """Each cluster is fitted once more, to what all the others leave."""
        x, solutions = self._frame.x, []
        left = self._unexplained(shares)
        for section, own in shares.items():
            if not len(own):
                continue
            left += own.signal(x)
            problem = self._part(section.points, left, own)
            solution = self.solver.refine(problem, own)
            lasting = solution.candidate.genotype.peaks[:, HEIGHT] != 0.0
            if not (lasting.all() or self._local or problem.held or self._settings.peak_count):
                solution = self.solver.refine(problem, solution.candidate.genotype.only(lasting))
            left -= solution.candidate.genotype.signal(x)
            solutions += [solution] * bool(len(solution.candidate))
        return sorted(solutions, key=lambda solution: solution.problem.x[0])

    def _unexplained(self, shares: dict[Section, Genotype]) -> Floats:
        assert self.drift is not None
        return self._frame.y - self.drift - NO_PEAKS.joined(*shares.values()).signal(self._frame.x)

    def _inside(self, section: Section, peaks: Genotype, held: frozenset[int] = frozenset()) -> Genotype:
        places = np.minimum(np.searchsorted(self._frame.x, peaks.peaks[:, POSITION]), self._frame.x.size - 1)
        inside = (places >= section.start) & (places < section.stop)
        return peaks.only(inside | np.isin(peaks.setups, list(held)) if held else inside)

    def _widths(self, peaks: Genotype) -> str:
        settings = self._settings
        similar = any(settings.peaks[index].similar for index in peaks.setups.tolist() if index >= 0)
        return settings.widths if settings.widths != AUTO else "similar" if similar else "free"


def _tallest(problem: Problem, genotype: Genotype) -> Genotype:
    """No more peaks than were asked for; held ones first."""
    loose = ~np.isin(genotype.setups, list(problem.held))
    return genotype.only(np.lexsort((-np.abs(genotype.peaks[:, HEIGHT]), loose))[: problem.count])
