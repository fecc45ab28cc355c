"""One run of the analysis: a solver applied to a whole range, or to each of its clusters in turn."""

import dataclasses
import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution import founders, layout
from msevo_core.deconvolution.baselines import Baseline
from msevo_core.deconvolution.constraints import BaselineSetup
from msevo_core.deconvolution.frame import Frame
from msevo_core.deconvolution.genotype import Genotype
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION, half_widths
from msevo_core.deconvolution.layout import Section
from msevo_core.deconvolution.problem import Problem
from msevo_core.deconvolution.published import PublishedSolver
from msevo_core.deconvolution.result import Model
from msevo_core.deconvolution.selection import Solution, Solver, unified
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.evolution.settings import LOCAL, PUBLISHED
from msevo_core.progress import Monitor
from msevo_core.settings import AUTO

AUTOMATIC_BASELINES = ("linear", "constant", "quadratic", "exponential")


class Run:
    def __init__(self, frame: Frame, settings: FitSettings, seed: int, monitor: Monitor[Model]) -> None:
        self._frame, self._settings, self._monitor = frame, settings, monitor
        self._published, self._local = settings.search.engine in PUBLISHED, settings.search.engine == LOCAL
        self.solver = (PublishedSolver if self._published else Solver)(
            np.random.default_rng(seed), self._watch
        )
        self.drift: Floats | None = None
        """What was taken out of the trace before its clusters were fitted."""
        self._nothing = Genotype.empty("none", np.zeros(0), "free")
        self._others = self._nothing
        self._section = Section(0, frame.x.size)
        self._target, self._squares_elsewhere = frame.y, 0.0
        self._reported: tuple[Genotype, float] | None = None

    def solve(self) -> list[Solution]:
        frame, settings = self._frame, self._settings
        given = settings.baseline not in (AUTO, "adaptive")
        if given and (self._published or self._local or not layout.is_crowded(frame)):
            return [self._solve_whole((settings.baseline,))]
        if settings.baseline == AUTO and not layout.is_long(frame):
            return [self._solve_whole(AUTOMATIC_BASELINES)]

        self.drift, sections = layout.survey(frame)
        whole = self._problem(self._section, frame.y - self.drift, ("constant",))
        peaks = founders.from_setups(whole, None, "constant", "free")
        if not self._local:
            solutions = self._by_section(sections, peaks, search=True)
            if self._published or self._monitor.stopped:
                return solutions
            peaks = self._gathered(solutions)
        if given:
            self.drift = None
            return [self._solve_whole((settings.baseline,), peaks)]
        miscounted = not self._local and settings.peak_count not in (None, len(peaks))
        if miscounted or settings.widths == "shared":
            joint = self._solve_whole(("constant",), peaks)
            if settings.widths == "shared":
                return [joint]
            peaks, solutions = joint.candidate.genotype, []
        return self._by_section(sections, peaks, search=False, earlier=[] if self._local else solutions)

    def baseline_under(self, solutions: list[Solution]) -> Baseline:
        """The drift, with each cluster's own correction to it."""
        assert self.drift is not None
        frame, places, offsets = self._frame, [], []
        for solution in solutions:
            for end in (0, -1):
                places.append(solution.problem.x[end])
                offsets.append(solution.candidate.genotype.coefficients.sum())
        curve = self.drift + (np.interp(frame.x, places, offsets) if places else 0.0)
        return Baseline("adaptive", samples=np.array([frame.from_x(frame.x), curve * frame.height]))

    def _problem(self, section: Section, y: Floats, baselines: tuple[str, ...]) -> Problem:
        settings, points = self._settings, slice(section.start, section.stop)
        setup = settings.baseline_setup if self.drift is None else BaselineSetup()
        setups = dict(enumerate(settings.peaks))
        return Problem(
            self._frame,
            settings,
            self._frame.x[points],
            y[points],
            baselines,
            setup,
            setups,
            settings.peak_count,
        )

    def _solve_whole(self, baselines: tuple[str, ...], peaks: Genotype | None = None) -> Solution:
        settings, frame = self._settings, self._frame
        self._focus(
            Section(0, frame.x.size), self._nothing, frame.y if self.drift is None else frame.y - self.drift
        )
        problem = self._problem(self._section, self._target, baselines)
        if peaks is None and not self._local:
            return self.solver.search(problem)
        kind = settings.baseline_setup.kind if settings.baseline_setup.kind in baselines else baselines[0]
        if peaks is None:
            start = founders.from_setups(problem, None, str(kind), self._widths_from_setups(problem))
        else:
            widths = "free" if settings.widths == AUTO else settings.widths
            coefficients = problem.basis(str(kind)).start(problem.y - peaks.signal(problem.x))
            start = peaks.but(baseline=kind, coefficients=coefficients, widths=widths)
        start = unified(problem, start)
        if self._local or settings.peak_count in (None, len(start)):
            return self.solver.refine(problem, start)
        return self.solver.search(problem, _tallest(problem, start))

    def _by_section(
        self, sections: list[Section], peaks: Genotype, *, search: bool, earlier: list[Solution] | None = None
    ) -> list[Solution]:
        """Each cluster is fitted to what the others leave. The tallest go first, as they spill over most."""
        frame, settings = self._frame, self._settings
        assert self.drift is not None
        widths = half_widths(peaks.shapes, peaks.peaks).sum(axis=1)
        sections = layout.covering(sections, frame.x, peaks.peaks[:, POSITION], widths)
        places = np.minimum(np.searchsorted(frame.x, peaks.peaks[:, POSITION]), frame.x.size - 1)
        shares = {
            section: peaks.only((places >= section.start) & (places < section.stop)) for section in sections
        }
        ties = {solution.problem.x[0]: solution.candidate.genotype.widths for solution in earlier or []}
        corrected = frame.y - self.drift
        left = corrected - peaks.signal(frame.x)
        solutions: dict[Section, Solution] = {}
        for section in sorted(sections, key=lambda section: -corrected[section.start : section.stop].max()):
            own = shares.pop(section)
            if (search and self._monitor.stopped) or not (search or len(own)):
                continue
            left += own.signal(frame.x)
            self._focus(section, self._gathered(list(solutions.values()), *shares.values()), left)
            kind = "none" if section.crowded else "constant"
            setups = {index: settings.peaks[index] for index in own.setups.tolist() if index >= 0}
            counted = settings.peak_count == len(settings.peaks)
            problem = dataclasses.replace(
                self._problem(section, left.copy(), (kind,)),
                setups=setups,
                count=len(setups) if counted else None,
            )
            if search:
                solution = self.solver.search(problem)
            else:
                tie = ties.get(problem.x[0]) or self._widths_from_setups(problem)
                start = own.but(baseline=kind, coefficients=np.zeros(int(not section.crowded)), widths=tie)
                solution = self.solver.refine(problem, start)
                # With its neighbours in place, a peak that stood in for their tails may vanish.
                lasting = solution.candidate.genotype.peaks[:, HEIGHT] != 0.0
                if not (self._local or lasting.all() or problem.held or settings.peak_count):
                    solution = self.solver.refine(problem, solution.candidate.genotype.only(lasting))
            left -= solution.candidate.genotype.signal(frame.x)
            if len(solution.candidate):
                solutions[section] = solution
        return [solutions[section] for section in sections if section in solutions]

    def _widths_from_setups(self, problem: Problem) -> str:
        if self._settings.widths != AUTO:
            return self._settings.widths
        return "similar" if any(setup.similar for setup in problem.setups.values()) else "free"

    def _gathered(self, solutions: list[Solution], *more: Genotype) -> Genotype:
        return self._nothing.joined(*(solution.candidate.genotype for solution in solutions), *more)

    def _focus(self, section: Section, others: Genotype, target: Floats) -> None:
        self._section, self._others, self._target = section, others, target
        inside = target[section.start : section.stop]
        self._squares_elsewhere = max(float(target @ target - inside @ inside), 0.0)

    def _watch(self, problem: Problem, best: Genotype, mean_excess: float) -> bool:
        """Report the RMSE of the whole range, though the search may see a part of it, or averages."""
        frame, others, drift = self._frame, self._others, self.drift
        points = slice(self._section.start, self._section.stop)
        basis = problem.basis(best.baseline)
        if self._reported is None or self._reported[0] is not best:
            x = frame.x[points]
            residuals = (
                self._target[points]
                - best.signal(x)
                - np.interp(x, problem.x, basis.curve(best.coefficients))
            )
            self._reported = best, math.sqrt((self._squares_elsewhere + residuals @ residuals) / frame.x.size)
        rmse = self._reported[1]

        def model() -> Model:
            every = others.joined(best)
            peaks = (
                frame.peak(int(every.shapes[k]), every.peaks[k]) for k in every.peaks[:, POSITION].argsort()
            )
            if drift is None:
                return Model(tuple(peaks), basis.baseline(best.coefficients))
            return Model(
                tuple(peaks),
                Baseline("adaptive", samples=np.array([frame.from_x(frame.x), drift * frame.height])),
            )

        excess = max(mean_excess, 0.0) * math.sqrt((points.stop - points.start) / frame.x.size)
        self._monitor.report(rmse * abs(frame.height), (rmse + excess) * abs(frame.height), model)
        return self._monitor.stopped


def _tallest(problem: Problem, genotype: Genotype) -> Genotype:
    """No more peaks than were asked for; held ones first."""
    loose = ~np.isin(genotype.setups, list(problem.held))
    return genotype.only(np.lexsort((-np.abs(genotype.peaks[:, HEIGHT]), loose))[: problem.count])
