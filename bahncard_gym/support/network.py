"""A small network that is stored as arrays and JSON, and played with NumPy alone."""

import io
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym.support import storage
from bahncard_gym.support.arrays import Floats32

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Network:
    """Dense layers of (weights, biases), with `activation` between them."""

    layers: tuple[tuple[Floats32, Floats32], ...]
    activation: str = "relu"

    @property
    def shape(self) -> tuple[int, int]:
        """The number of inputs and of outputs."""
        return self.layers[0][0].shape[0], self.layers[-1][0].shape[1]

    def __call__(self, inputs: Floats32) -> Floats32:
        values = inputs
        for depth, (weights, biases) in enumerate(self.layers):
            if depth and self.activation == "relu":
                np.maximum(values, 0, out=values)
            elif depth:
                np.tanh(values, out=values)
            values = values @ weights
            values += biases
        return values

    def save(self, folder: Path, role: str, description: dict[str, Any]) -> None:
        """Write `role`.npz and `role`.json."""
        arrays: dict[str, Any] = {}
        for depth, (weights, biases) in enumerate(self.layers):
            arrays[f"weights{depth}"] = weights
            arrays[f"biases{depth}"] = biases
        content = io.BytesIO()
        np.savez(content, **arrays)
        storage.write_bytes(folder / f"{role}.npz", content.getvalue())
        about = {"layers": len(self.layers), "activation": self.activation, **description}
        storage.write_json(folder / f"{role}.json", f"bahncard-{role}", FORMAT_VERSION, about)

    @classmethod
    def load(cls, folder: Path, role: str) -> tuple["Network", dict[str, Any]]:
        """Return the network and its description. Nothing is unpickled."""
        about = storage.read_json(folder / f"{role}.json", f"bahncard-{role}", FORMAT_VERSION)
        path = folder / f"{role}.npz"
        try:
            with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
                layers = tuple(
                    (
                        arrays[f"weights{depth}"].astype(np.float32),
                        arrays[f"biases{depth}"].astype(np.float32),
                    )
                    for depth in range(about["layers"])
                )
            network = cls(layers, about["activation"])
            network._check()
        except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile) as error:
            raise ValueError(f"cannot read the {role} in {path}: {error}") from None
        return network, about

    def _check(self) -> None:
        if self.activation not in ("relu", "tanh"):
            raise ValueError(f"unknown activation {self.activation!r}")
        size = self.shape[0]
        for weights, biases in self.layers:
            if biases.ndim != 1 or weights.shape != (size, len(biases)):
                raise ValueError("its layers do not fit together")
            if not (np.isfinite(weights).all() and np.isfinite(biases).all()):
                raise ValueError("it holds NaN or infinite weights")
            size = len(biases)
