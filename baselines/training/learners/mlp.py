"""Between PyTorch modules and the NumPy networks that are stored and played."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import nn

from bahncard_gym.models.network import Layer, Network

_ACTIVATIONS: dict[type, str] = {nn.ReLU: "relu", nn.Tanh: "tanh"}


def new_module(sizes: Sequence[int]) -> nn.Sequential:
    layers = [layer for size in pairwise(sizes) for layer in (nn.Linear(*size), nn.ReLU())]
    return nn.Sequential(*layers[:-1])


def to_module(network: Network) -> nn.Sequential:
    module = new_module([network.shape[0], *(len(biases) for _, biases in network.layers)])
    set_layers(module, network.layers)
    return module


def set_layers(modules: Iterable[nn.Module], layers: Sequence[Layer]) -> None:
    for module, (weights, biases) in zip(_linear(modules), layers, strict=True):
        module.load_state_dict({"weight": torch.tensor(weights.T), "bias": torch.tensor(biases)})


def widened(network: Network, inputs: int) -> Network:
    """The same function of more inputs. A later version's are appended, and start with no weight."""
    (weights, biases), *rest = network.layers
    first = np.pad(weights, ((0, inputs - len(weights)), (0, 0))), biases
    return Network((first, *rest), network.activation)


def check_finite(parameters: Iterable[torch.Tensor]) -> None:
    if not all(weights.isfinite().all() for weights in parameters):
        raise ValueError(
            "training has diverged, and its weights are NaN; the run folder has the best checkpoint before "
            "that, if there was one. Try a lower learning_rate, or another size of batch"
        ) from None


def to_network(modules: Iterable[nn.Module]) -> Network:
    """From dense layers with one kind of activation between them. Anything else is refused."""
    modules = list(modules)
    check_finite(weights for module in modules for weights in module.parameters())
    dense = _linear(modules)
    between = {_ACTIVATIONS.get(type(module), "") for module in modules[1::2]}
    if dense != modules[::2] or dense[-1] is not modules[-1] or len(between) > 1 or "" in between:
        raise ValueError(f"only dense layers, with ReLU or Tanh between them, can be stored; got {modules}")
    layers = [(layer.weight.detach().numpy().T.copy(), layer.bias.detach().numpy().copy()) for layer in dense]
    return Network(tuple(layers), between.pop() if between else "relu")


def _linear(layers: Iterable[nn.Module]) -> list[nn.Linear]:
    return [layer for layer in layers if isinstance(layer, nn.Linear)]


def set_learning_rate(optimizer: torch.optim.Optimizer, peak: float, progress: float) -> None:
    """A short warm-up, then a straight line down to zero."""
    for group in optimizer.param_groups:
        group["lr"] = peak * min(0.1 + 50 * progress, 1 - progress)
