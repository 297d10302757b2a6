"""The ratio reward, made easier to learn from on real demand."""

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from bahncard_gym.envs.batch import Batch


class TemperedRatio(VecEnvWrapper):
    """Real streams differ in size a thousandfold, and the plain ratio fails at both ends.

    On a large stream one decision hardly shows in it, and a policy learns to put off buying. So `card_regret`
    times the regret reward is added. On a tiny stream one wrong card is a hundred times OPT, which drowns all
    else. So a loss x becomes c · ln(1 + x/c), where c is `soft_clip`.
    """

    def __init__(self, venv: VecEnv, batch: Batch, card_regret: float, soft_clip: float | None) -> None:
        super().__init__(venv)
        self._batch = batch
        self._card_regret = card_regret
        self._soft_clip = soft_clip

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        wallets = self._batch.wallets  # Before the step, which may start other episodes.
        weights = 1 + self._card_regret * wallets["opt_cost"] / wallets["card_cost"]
        obs, rewards, dones, infos = self.venv.step_wait()
        losses = -rewards * weights
        if self._soft_clip:
            losses = self._soft_clip * np.log1p(losses / self._soft_clip)
        return obs, -losses.astype(np.float32), dones, infos
