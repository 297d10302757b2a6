"""The one split of a trace into training and test streams, shared by training and the benchmark."""

from collections.abc import Mapping

from bahncard_gym.stream import Stream


def split_by_name(streams: Mapping[str, Stream]) -> tuple[dict[str, Stream], dict[str, Stream]]:
    """Sorted by name, the first, third, fifth... are for training, and the others for testing."""
    names = sorted(streams)
    return {name: streams[name] for name in names[::2]}, {name: streams[name] for name in names[1::2]}
