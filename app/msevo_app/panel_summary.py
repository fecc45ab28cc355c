"""A panel and its validation in words, for the window and the terminal."""

from msevo_app.formatting import counted
from msevo_core.biomarkers import Discovery
from msevo_core.biomarkers.figures import Figure


def with_interval(figure: Figure) -> str:
    return f"{figure.value:.1%} ({figure.low:.0%} to {figure.high:.0%})"


def summary_of(found: Discovery) -> list[str]:
    lines = [
        f"{len(found.panel.names)} of {counted(found.candidates, 'peak')}, from "
        f"{counted(len(found.cases), 'sample')}."
    ]
    if (validation := found.validation) is not None:
        odds = "" if validation.p_value is None else f"; p = {validation.p_value:.2g}"
        lines.append(
            f"Accuracy {with_interval(validation.accuracy)} on unseen subjects, in "
            f"{counted(validation.splits, 'split')}{odds}."
        )
    return lines
