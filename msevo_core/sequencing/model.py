"""The fitted score: two small networks and two logistic regressions, as plain arrays."""

import functools
import io
import zipfile
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Self

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.files import StrPath, read_bytes, replacing
from msevo_core.sequencing.kernels.features import BOND_FEATURES, NODE_FEATURES
from msevo_core.sequencing.kernels.tables import Singles
from msevo_core.sequencing.settings import SequenceSettings

PEPTIDE_FEATURES, RESIDUE_FEATURES = 9, 6
_FORMAT_VERSION, _LAYERS = 1, 3
_SILENT = 1e-4

Network = tuple[Singles, ...]
"""Each layer's weights, with its biases as the last row."""


def activations(network: Network, rows: Singles) -> list[Singles]:
    """The input and each layer's output; all but the last are rectified."""
    found = [rows]
    for number, layer in enumerate(network, 1):
        values = found[-1] @ layer[:-1]
        values += layer[-1]
        found.append(np.maximum(values, 0.0, out=values) if number < len(network) else values)
    return found


def output_of(network: Network, rows: Singles) -> Singles:
    return activations(network, rows)[-1][:, 0]


def pruned(network: Network) -> Network:
    """Without the units that weight decay has silenced, which only cost time."""
    layers = list(network)
    for k in range(len(layers) - 1):
        live = np.linalg.norm(layers[k], axis=0) * np.linalg.norm(layers[k + 1][:-1], axis=1) > _SILENT
        layers[k], layers[k + 1] = layers[k].compress(live, axis=1), layers[k + 1][np.append(live, True)]
    return tuple(layers)


@dataclass(frozen=True, eq=False)
class ScoreModel:
    cleavage: Network
    bond: Network
    peptide_confidence: Floats
    residue_confidence: Floats
    credit: str = ""

    def save(self, path: StrPath) -> None:
        layers = {
            f"{name}_{k}": layer
            for name in ("cleavage", "bond")
            for k, layer in enumerate(getattr(self, name))
        }
        arrays = layers | {
            name: np.array(getattr(self, name))
            for name in ("peptide_confidence", "residue_confidence", "credit")
        }
        with replacing(Path(path)) as temporary, temporary.open("wb") as file:
            np.savez_compressed(file, format_version=_FORMAT_VERSION, allow_pickle=False, **arrays)

    @classmethod
    def load(cls, path: StrPath) -> Self:
        return cls._of(read_bytes(Path(path)), Path(path).name)

    @classmethod
    def _of(cls, content: bytes, name: str) -> Self:
        try:
            with np.load(io.BytesIO(content), allow_pickle=False) as file:
                if file["format_version"] > _FORMAT_VERSION:
                    raise MsevoError(f"{name} was saved by a newer msevo; update msevo to use it.")
                cleavage, bond = (
                    tuple(file[f"{net}_{k}"].astype(np.float32) for k in range(_LAYERS))
                    for net in ("cleavage", "bond")
                )
                model = cls(
                    cleavage,
                    bond,
                    file["peptide_confidence"],
                    file["residue_confidence"],
                    str(file["credit"]),
                )
            trials = (
                output_of(cleavage, np.ones((1, NODE_FEATURES), np.float32))[0],
                output_of(bond, np.ones((1, BOND_FEATURES), np.float32))[0],
                model.peptide_confidence @ np.ones(PEPTIDE_FEATURES)
                + model.residue_confidence @ np.ones(RESIDUE_FEATURES),
            )
            np.asarray_chkfinite(trials)
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise MsevoError(f"{name} cannot be read: it is not a fitted score, or it is damaged.") from error
        return model


def model_for(settings: SequenceSettings) -> ScoreModel:
    return ScoreModel.load(settings.score_file) if settings.score_file else _shipped(settings.kind)


@functools.cache
def _shipped(kind: str) -> ScoreModel:
    name = f"score_{kind}.npz"
    model = ScoreModel._of(files("msevo_resources").joinpath(name).read_bytes(), name)
    return replace(model, bond=pruned(model.bond))
