"""The vector environments, at the address that registered and stored specs name."""

from bahncard_gym.envs.vector import BahncardMenuVectorEnv, BahncardRealVectorEnv, BahncardVectorEnv

__all__ = ["BahncardMenuVectorEnv", "BahncardRealVectorEnv", "BahncardVectorEnv"]
