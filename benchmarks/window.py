"""How the real window responds. Run it on a desktop, or under `xvfb-run`."""

import dataclasses
import functools
import itertools
import statistics
import time
from collections.abc import Callable

from PySide6.QtCore import QEventLoop, QPoint, Qt, QTimer
from PySide6.QtTest import QTest

from benchmarks.common import DATA, print_machine, report, timed
from msevo_app.window.application import start_window
from msevo_app.window.main_window import MainWindow
from msevo_core.blas import one_blas_thread
from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve
from msevo_core.deconvolution.project.analysis import FIT, with_fits
from msevo_core.evolution import SearchSettings
from msevo_core.project import Project, TraceItem
from msevo_core.readers import read_traces
from msevo_core.simulation.traces import cluster, long_run, published_settings, published_trace

SIX_PEAKS = DATA / "deconvolution" / "six_peaks_labsolutions.txt"
LEFT = Qt.MouseButton.LeftButton


def run_until(
    finished: Callable[[], bool], begin: Callable[[], None] = lambda: None, tick_ms: int = 2
) -> tuple[float, float]:
    """The seconds that it took, with the last repaint, and the longest that the event loop was held."""
    loop, timer, ticks = (
        QEventLoop(),
        QTimer(interval=tick_ms, timerType=Qt.TimerType.PreciseTimer),
        [time.perf_counter()],
    )
    endings = itertools.count()

    def tick() -> None:
        ticks.append(time.perf_counter())
        if finished() and next(endings) == 1:
            loop.quit()

    timer.timeout.connect(tick)
    begin()
    timer.start()
    loop.exec()
    timer.stop()
    return ticks[-1] - ticks[0], max(after - before for before, after in itertools.pairwise(ticks))


def show(window: MainWindow, trace: Trace, settings: FitSettings) -> None:
    project = Project().with_items(TraceItem("trace", trace, id="trace"))
    window.services.document.replace(FIT.with_settings(project, "trace", settings))
    run_until(lambda: True)


def press_fit(window: MainWindow) -> tuple[float, float]:
    """Watched with a slower tick, as each tick takes the interpreter from the search."""
    click = functools.partial(QTest.mouseClick, window.peaks.panel.start, LEFT)
    return run_until(lambda: not window.services.jobs.jobs, click, tick_ms=15)


def drags(window: MainWindow, name: str, trace: Trace, settings: FitSettings) -> None:
    show(window, trace, settings)
    stalls, waits = [press_fit(window)[1]], []
    plot = window.peaks.plots.main
    if (fit := window.services.document.fit_item) is not None:
        plot.view.zoom_to(
            window.peaks.plots.limits_of(
                (fit.fit.x_range[0], fit.fit.peaks[5].position + 3 * fit.fit.peaks[5].fwhm)
            )
        )
        run_until(lambda: True)
    for number in range(18):
        handle = next(handle for handle in plot.view.layer.handles if handle.name == f"apex {number % 6}")
        start = plot.mapFromScene(plot.view.mapToScene(plot.view.layer.line_of(handle).p1()))
        QTest.mousePress(plot.viewport(), LEFT, pos=start)
        for step in (QPoint(0, 8), QPoint(1, 16), QPoint(2, 24)):
            time.sleep(0.015)  # pyqtgraph drops moves that come faster
            stalls.append(
                run_until(lambda: True, functools.partial(QTest.mouseMove, plot.viewport(), start + step))[1]
            )
        release = functools.partial(QTest.mouseRelease, plot.viewport(), LEFT, pos=start + step)
        before = window.services.document.fit_item
        wait, stall = run_until(lambda: not window.services.jobs.jobs, release)
        after = window.services.document.fit_item
        assert before is not None and after is not None and after.fit is not before.fit  # noqa: PT018
        waits.append(wait)
        stalls.append(stall)
    report(
        f"{name}: refit shown after",
        f"median {1e3 * statistics.median(waits):.0f} ms, worst {1e3 * max(waits):.0f} ms",
    )
    report(f"{name}: longest stall", f"{1e3 * max(stalls):.0f} ms")


def live_plotting(window: MainWindow, name: str, trace: Trace, settings: FitSettings) -> None:
    deconvolve(trace, settings)
    alone, watched, stalls = [], [], []
    for _ in range(7):
        alone.append(timed(deconvolve, trace, settings)[1])
        show(window, trace, settings)
        stalls.append(press_fit(window)[1])
        assert window.services.document.fit_item is not None
        watched.append(window.services.document.fit_item.fit.seconds)
    quiet, live = statistics.median(alone), statistics.median(watched)
    report(
        f"{name}: watched",
        f"{live:.2f} s, {live / quiet - 1:+.0%}; longest stall {1e3 * max(stalls):.0f} ms",
        f"alone {quiet:.2f} s",
    )


def large_project(window: MainWindow) -> None:
    """500 traces, each with its fit."""
    trace, document, tree = cluster(5, 3)[0], window.services.document, window.tree
    fit, project = deconvolve(trace), Project()
    project = project.with_items(*(TraceItem(f"sample {k}", trace) for k in range(500)))
    document.replace(with_fits(project, [(key, fit) for key in project.traces], project))
    run_until(lambda: True)
    steps: dict[str, Callable[[], None]] = {
        "stepping through the tree": lambda: QTest.keyClick(tree, Qt.Key.Key_Down),
        "filtering": lambda: tree.filter.setText("" if tree.filter.text() else "sample 4"),
        "removing an item": lambda: tree.actions()[-1].trigger(),
        "undoing that": document.history.undo,
    }
    for what, step in steps.items():
        stalls = [run_until(lambda: True, step)[1] for _ in range(10)]
        report(
            f"1,000 items, {what}: stall",
            f"median {1e3 * statistics.median(stalls):.0f} ms, longest {1e3 * max(stalls):.0f} ms",
        )


def other_workspaces(window: MainWindow) -> None:
    """On real data: the main button, and then a step through the table."""
    for name, files, table in (
        ("components", ("gcms/gasoline.cdf.gz", "gcms/massbank_ei.msp.gz"), "table"),
        ("assay", ("assay/fermentation",), "results"),
        ("lcms", ("lcms/faahko",), "amounts"),
    ):
        window.services.document.history.setClean()
        window.files.new()
        window.files.open([DATA / file for file in files])
        settle = functools.partial(
            run_until, lambda: not any(runner.jobs for runner in window.services.runners)
        )
        settle()
        window.workspaces.setCurrentWidget(workspace := getattr(window, name))
        settle()
        search = settle(workspace.start.trigger, 15)[1]
        step = functools.partial(QTest.keyClick, getattr(workspace, table), Qt.Key.Key_Down)
        steps = [settle(step)[1] for _ in range(10)]
        report(
            f"{name}: longest stall",
            f"{1e3 * search:.0f} ms in a search, {1e3 * max(steps):.0f} ms in its table",
        )


def main() -> None:
    print_machine()
    _, window = start_window()
    QTest.qWaitForWindowExposed(window)
    seconds, stall = run_until(lambda: not window.services.preparation.jobs)
    report("kernels ready", f"after {seconds:.1f} s; longest stall {1e3 * stall:.0f} ms")
    if SIX_PEAKS.exists():
        six = read_traces(SIX_PEAKS)[0], FitSettings(x_range=(10.0, 20.0))
        drags(window, "six-peak file", *six)
        live_plotting(window, "six-peak file", *six)
    drags(window, "simulated cluster", cluster(5, 6)[0], FitSettings())
    drags(window, "simulated run of 100 peaks", long_run(1, 100)[0], FitSettings())
    live_plotting(window, "simulated run of 100 peaks", long_run(1, 100)[0], FitSettings())
    slow = dataclasses.replace(published_settings(), search=SearchSettings(engine="deme", generations=4000))
    live_plotting(window, "Deme GA, 4,000 generations", published_trace(1), slow)
    large_project(window)
    if DATA.exists():
        other_workspaces(window)
    window.services.document.history.setClean()
    window.close()


if __name__ == "__main__":
    with one_blas_thread():  # as the msevo command does
        main()
