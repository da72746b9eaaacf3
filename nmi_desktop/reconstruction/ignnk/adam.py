"""torch's Adam with its default settings, without the class that loads torch's compiler."""

import torch
from torch import Tensor
from torch.optim.adam import adam


class Adam:
    def __init__(self, weights: list[Tensor], learning_rate: float) -> None:
        self._weights, self._learning_rate = weights, learning_rate
        self._first_moments = [torch.zeros_like(weight) for weight in weights]
        self._second_moments = [torch.zeros_like(weight) for weight in weights]
        self._steps = [torch.tensor(0.0) for _ in weights]

    @torch.no_grad()
    def step(self) -> None:
        gradients = [weight.grad for weight in self._weights if weight.grad is not None]
        adam(
            self._weights, gradients, self._first_moments, self._second_moments, [], self._steps,
            lr=self._learning_rate, beta1=0.9, beta2=0.999, eps=1e-8, weight_decay=0,
            amsgrad=False, maximize=False,
        )  # fmt: skip
