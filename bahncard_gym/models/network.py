"""A small network that is stored as arrays and JSON, and played with NumPy alone."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym.support import storage
from bahncard_gym.support.arrays import Floats32

FORMAT_VERSION = 1
_BLOCK = 64

Layer = tuple[Floats32, Floats32]  # Weights and biases.
HIDDEN, CELL = range(2)  # The rows of an LSTM's state.


@dataclass(frozen=True)
class Network:
    """Dense layers, with `activation` between them.

    An LSTM may come before them. Its `memory` is one layer from the inputs and the hidden state to the
    input, forget, cell and output gates.
    """

    layers: tuple[Layer, ...]
    activation: str = "relu"
    memory: Layer | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The number of inputs and of outputs."""
        inputs = len(self.layers[0][0]) if self.memory is None else len(self.memory[0]) - self.memory_size
        return inputs, self.layers[-1][0].shape[1]

    @property
    def memory_size(self) -> int:
        return 0 if self.memory is None else len(self.layers[0][0])

    def remember(self, inputs: Floats32, state: Floats32) -> Floats32:
        """One step of the LSTM, which updates `state`. Return what the dense layers then take."""
        if self.memory is None:
            return inputs
        weights, biases = self.memory
        gates = np.concatenate((inputs, state[:, HIDDEN]), axis=1) @ weights + biases
        taken, kept, news, shown = np.split(gates, 4, axis=1)
        state[:, CELL] = _sigmoid(kept) * state[:, CELL] + _sigmoid(taken) * np.tanh(news)
        state[:, HIDDEN] = _sigmoid(shown) * np.tanh(state[:, CELL])
        return state[:, HIDDEN]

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

    def in_blocks(self, inputs: Floats32) -> Floats32:
        """The same in blocks of one size, so that no row's rounding depends on the others."""
        padded = np.zeros((-(-len(inputs) // _BLOCK), _BLOCK, inputs.shape[1]), np.float32)
        padded.reshape(-1, inputs.shape[1])[: len(inputs)] = inputs
        return np.concatenate([self(block) for block in padded])[: len(inputs)]

    def save(self, folder: Path, role: str, description: dict[str, Any]) -> None:
        """Write `role`.npz and `role`.json."""
        arrays: dict[str, Any] = {}
        for depth, (weights, biases) in enumerate(self.layers):
            arrays[f"weights{depth}"] = weights
            arrays[f"biases{depth}"] = biases
        if self.memory:
            arrays["memory_weights"], arrays["memory_biases"] = self.memory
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
            arrays = _read_arrays(path)
            depths = range(about["layers"])
            layers = tuple((arrays.pop(f"weights{depth}"), arrays.pop(f"biases{depth}")) for depth in depths)
            memory = (arrays.pop("memory_weights"), arrays.pop("memory_biases")) if arrays else None
            network = cls(layers, about["activation"], memory)
            network._check()
        except (OSError, LookupError, TypeError, ValueError) as error:
            raise ValueError(f"cannot read the {role} in {path}: {error}") from None
        return network, about

    def _check(self) -> None:
        if self.activation not in ("relu", "tanh"):
            raise ValueError(f"unknown activation {self.activation!r}")
        size = len(self.layers[0][0])
        if self.memory:
            _check_layer(self.memory, self.shape[0] + size, 4 * size)
        for weights, biases in self.layers:
            _check_layer((weights, biases), size, biases.size)
            size = biases.size


def _read_arrays(path: Path) -> dict[str, Floats32]:
    """NumPy alone stops reading where a header says, and so may never reach the checksum."""
    return {
        name.removesuffix(".npy"): np.load(io.BytesIO(content), allow_pickle=False).astype(np.float32)
        for name, content in storage.read_zip(path).items()
    }


def _check_layer(layer: Layer, inputs: int, outputs: int) -> None:
    weights, biases = layer
    if biases.shape != (outputs,) or weights.shape != (inputs, outputs):
        raise ValueError("its layers do not fit together")
    if not (np.isfinite(weights).all() and np.isfinite(biases).all()):
        raise ValueError("it holds NaN or infinite weights")


def _sigmoid(values: Floats32) -> Floats32:
    shares: Floats32 = (1 + np.tanh(values / 2)) / 2  # This form cannot overflow.
    return shares
