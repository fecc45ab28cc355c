"""The methods paragraph, which says what was done with these settings and claims nothing more."""

from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.evolution import settings as engines
from msevo_core.formatting import listed, plain
from msevo_core.study import Study


def of_study(study: Study) -> str:
    names = listed(engines.ENGINE_LABELS[engine.name] for engine in study.engines)
    return (
        f"The trace was fitted {len(study.trials):,} times in msevo {study.version}, by the engines {names}, "
        "with each combination of the settings in the grid. All minimised the unweighted RMSE of one model "
        f"({SHAPES[study.model.shape].wording} peaks, {study.model.baseline} baseline). A "
        f"run succeeded if it came within {study.grid.success:g}% of the default engine's RMSE, "
        f"{plain(study.reference, 4)}, with no negative or lost peak."
    )
