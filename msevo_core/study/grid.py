"""Which engines are run, and with which values of each setting."""

import dataclasses
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from msevo_core.errors import MsevoError
from msevo_core.evolution.settings import ENGINE_LABELS, GENETIC, MEMETIC, PUBLISHED, SearchSettings
from msevo_core.plain import from_plain
from msevo_core.settings import DEFAULT_SEED, Description, Settings, described, setting

Values = Mapping[str, tuple[Any, ...]]
"""By the name of a setting of the search, or "seed"."""
Combination = Mapping[str, Any]
"""One run: its engine, and its value of each setting that the grid names and the engine uses."""

SEED, MOST_RUNS = "seed", 200_000
FAMILIES = {"ga": GENETIC, "de": ("de",)}
FACTORS = {
    SEED: Description("Seed", "Each run is repeated with each.", limits=(0, 2**31 - 1), only_for=PUBLISHED)
} | {
    name: description
    for name, description, _ in described(SearchSettings)
    if set(description.only_for) & set(PUBLISHED)
}


def factors_of(family: str) -> list[str]:
    return [name for name, factor in FACTORS.items() if set(factor.only_for) & set(FAMILIES[family])]


def label_of(name: str, value: Any) -> str:
    if name == "engine":
        return ENGINE_LABELS[value]
    if name == "constrained":
        return "Constrained" if value else "Unconstrained"
    return (FACTORS[name].choices or {}).get(value, f"{value:g}" if isinstance(value, float) else str(value))


def search_of(choice: Combination) -> tuple[SearchSettings, int]:
    factors = {name: value for name, value in choice.items() if name != SEED}
    return from_plain(SearchSettings, factors), choice.get(SEED, DEFAULT_SEED)


@dataclass(frozen=True, kw_only=True)
class Grid(Settings):
    """The runs of a study: each engine with every combination of its values, and the default engine.

    Attributes
    ----------
    engines
        The names of the published engines to run.
    ga, de
        For the genetic algorithms and for differential evolution, the values to try of each setting.
    """

    engines: tuple[str, ...] = PUBLISHED
    ga: Values = field(default_factory=dict)
    de: Values = field(default_factory=dict)
    success: float = setting(
        5.0,
        "Success within",
        "A run succeeds when its RMSE comes this near to that of the default engine, and its peaks are "
        "physical.",
        unit="%",
        limits=(0.0, 1e6),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if unknown := [engine for engine in self.engines if engine not in (*PUBLISHED, MEMETIC)]:
            raise MsevoError(f"An engine must be one of {', '.join(PUBLISHED)}, not '{unknown[0]}'.")
        object.__setattr__(self, "engines", tuple(engine for engine in PUBLISHED if engine in self.engines))
        for family in FAMILIES:
            object.__setattr__(self, family, _checked(family, getattr(self, family)))
        if len(self) > MOST_RUNS:
            raise MsevoError(f"The grid has {len(self):,} runs, and a study can have {MOST_RUNS:,}.")

    @classmethod
    def from_table(cls, table: dict[str, Any]) -> Self:
        """A setting outside [ga] and [de] is for both, and a lone value needs no brackets."""
        names = {"engine": "engines", "seeds": SEED}

        def listed(part: Any) -> dict[str, Any]:
            if not isinstance(part, dict):
                raise MsevoError("'ga' and 'de' must be tables.")
            return {
                names.get(key) or key: values if isinstance(values, list) else [values]
                for key, values in part.items()
            }

        apart = {key: table[key] for key in (*FAMILIES, "success") if key in table}
        common = listed({key: values for key, values in table.items() if key not in apart})
        if "engines" in common:
            apart["engines"] = common.pop("engines")
        for family in FAMILIES:
            used = {
                key: values
                for key, values in common.items()
                if key in factors_of(family) or key not in FACTORS
            }
            apart[family] = used | listed(table.get(family, {}))
        return from_plain(cls, apart)

    def __len__(self) -> int:
        return sum(math.prod(map(len, values.values())) for values in self._by_engine)

    @cached_property
    def choices(self) -> list[Combination]:
        return [
            dict(zip(values, combination, strict=True))
            for values in self._by_engine
            for combination in itertools.product(*values.values())
        ]

    @property
    def varied(self) -> list[str]:
        """The settings that have more than one value for some engine."""
        return [
            name for name in FACTORS if any(len(factors.get(name, ())) > 1 for factors in self._by_engine)
        ]

    def having(self, family: str, name: str, values: tuple[Any, ...]) -> Self:
        kept = {key: levels for key, levels in {**getattr(self, family), name: values}.items() if levels}
        changes: dict[str, Any] = {family: kept}
        return dataclasses.replace(self, **changes)

    @cached_property
    def _by_engine(self) -> list[Values]:
        found: list[Values] = []
        for engine in self.engines:
            values = {
                SEED: (DEFAULT_SEED,),
                "constrained": (True,),
                **(self.ga if engine in GENETIC else self.de),
            }
            found.append(
                {"engine": (engine,)} | {k: v for k, v in values.items() if engine in FACTORS[k].only_for}
            )
        seeds = max((factors[SEED] for factors in found), key=len, default=self.ga.get(SEED, (DEFAULT_SEED,)))
        return [{"engine": (MEMETIC,), "constrained": (True,), SEED: seeds}, *found]


def _checked(family: str, values: Values) -> Values:
    for name, options in values.items():
        if not options:
            raise MsevoError(f"'{name}' has no value.")
        for value in options:
            if name == SEED:
                FACTORS[SEED].check(value if type(value) is int else str(value))
            else:
                from_plain(SearchSettings, {name: value})
        if name not in factors_of(family):
            raise MsevoError(f"'{name}' is not a setting of {'DE' if family == 'de' else 'the GAs'}.")
    return {name: tuple(dict.fromkeys(values[name])) for name in FACTORS if name in values}


# Valdés, Barton and Haqqani (2006).
_BOTH = {"constrained": (True, False)}
_PUBLISHED = Grid(
    engines=(*GENETIC[:4], "de"),
    ga={
        **_BOTH,
        SEED: (101, 8943, 98431, 84375),
        "population": (50,),
        "generations": (200, 400, 600, 800, 1000),
        "selection": ("rank", "roulette", "tournament", "uniform"),
        "crossover": (0.6, 0.7, 0.8, 0.9),
        "mutation": (0.01, 0.02, 0.04, 0.06),
    },
    de={
        **_BOTH,
        SEED: (319,),
        "population": (100,),
        "generations": (600,),
        "de_weight": (0.1, 0.2, 0.3),
        "de_crossover": (0.4, 0.5, 0.6),
    },
)
_TEN_SEEDS: Values = {**_BOTH, SEED: tuple(range(1, 11))}
GRIDS = {
    "quick": Grid(ga=_TEN_SEEDS, de=_TEN_SEEDS),
    "published": _PUBLISHED,
    "published-ga": dataclasses.replace(_PUBLISHED, engines=GENETIC[:4]),
    "published-de": dataclasses.replace(_PUBLISHED, engines=("de",)),
}
