"""The single environments, at the address that registered and stored specs name."""

from bahncard_gym.envs.single import BahncardEnv, BahncardMenuEnv, BahncardRealEnv

__all__ = ["BahncardEnv", "BahncardMenuEnv", "BahncardRealEnv"]
