"""Which streams an environment has played, so that evaluation can tell a model that trained on its own."""

import traceback
from collections.abc import Iterable, Mapping
from dataclasses import astuple
from typing import Any

from gymnasium import spaces

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.problem.stream import stream_digest

_MAX_SEEDS = 200_000
_NOTE = "bahncard_played"


class StreamLog:
    """The `seeds` that resets were given, and the `names` of a trace's streams."""

    def __init__(self) -> None:
        self.seeds: set[int] = set()
        self.names: set[str | None] = set()

    def note_seed(self, seed: int) -> None:
        if len(self.seeds) < _MAX_SEEDS:
            self.seeds.add(seed)

    def note_names(self, names: Iterable[str | None]) -> None:
        self.names.update(names)

    def digests(self, sampler: Sampler) -> list[str]:
        return [stream_digest(stream) for name, stream in sampler.streams.items() if name in self.names]


class _Note:
    """It is pickled as a plain dict, so that a model still loads without this package."""

    def __init__(self, log: StreamLog, sampler: Sampler, slots: int) -> None:
        self._log = log
        self._sampler = sampler
        self._slots = slots

    def read(self) -> dict[str, Any]:
        return {
            "seeds": [] if self._sampler.streams else sorted(self._log.seeds),
            "digests": self._log.digests(self._sampler),
            "slots": self._slots,
            "cards": list(map(astuple, self._sampler.cards)),
            "skip_covered": self._sampler.settings.skip_covered,
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, ({**self.read(), "normalised": self._is_normalised()},)

    def _is_normalised(self) -> bool | None:
        """Whether the model that is being saved has its observations normalised; None if that is not known.

        Nothing public in a loaded model says so. Pickle does not pass the model, but its `save` is a caller.
        """
        for frame, _ in traceback.walk_stack(None):
            caller: Any = frame.f_locals.get("self") if frame.f_code.co_name == "save" else None
            if hasattr(caller, "get_vec_normalize_env"):
                return bool(getattr(caller.get_vec_normalize_env(), "norm_obs", False))
        return None

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Note":
        return self


def noting_actions(log: StreamLog, sampler: Sampler, slots: int = 1) -> spaces.Discrete[Any]:
    """An action space that notes what its environment plays.

    The spaces are all that a saved Stable-Baselines3 model keeps of the environment that it was trained in.
    """
    space: spaces.Discrete[Any] = spaces.Discrete(sampler.problem.actions)
    setattr(space, _NOTE, _Note(log, sampler, slots))
    return space


def noted_in(space: object) -> Mapping[str, Any]:
    """The `seeds`, the streams' `digests`, the `slots`, the `cards` and `skip_covered`; or nothing.

    A saved note also says whether its observations were `normalised`.
    """
    note = getattr(space, _NOTE, {})
    return note.read() if isinstance(note, _Note) else note
