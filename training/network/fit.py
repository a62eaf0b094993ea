"""Train the networks from their seeds:  python -m training.network.fit PHOTOS

The examples and a checkpoint are kept in the work folder, and a run that was stopped goes on from there.
"""

import argparse
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from elastica_cli.jit import threads
from elastica_cli.network import unet
from training.fields import Random
from training.network.batches import Batch, draw_batch, guide_error
from training.network.blurred import blurred_example
from training.network.examples import CLOTH, SCENES, Example, Scenes, noisy_example
from training.network.model import Shape, UNet
from training.network.muon import Muon
from training.photographs import Photographs


class Recipe(NamedTuple):
    """All that decides a network's weights, apart from the photographs."""

    seed: int
    draw_example: Callable[[Random, Photographs, Scenes], Example | None]
    draws: int
    shape: Shape
    muon_rate: float
    # Each leg ends with a checkpoint.
    legs: int
    steps_per_leg: int


RECIPES = {
    "denoise": Recipe(1, noisy_example, 5000, Shape((64, 96, 96), (1, 1, 1)), 0.004, 40, 1000),
    "deblur": Recipe(2, blurred_example, 2700, Shape((32, 64, 64), (1, 1, 1)), 0.005, 30, 1000),
}
# So many more examples are of striped cloth, as a fraction.
_CLOTH_FRACTION = 0.06
_MUON_DECAY = 0.03
_ADAM_RATE = 0.0015
_ADAM_BETAS = (0.9, 0.99)
# Biases that learn quickly, or without decay, shut the coarse levels' gates for good.
_BIAS_RATE = 0.0005
_BIAS_DECAY = 0.5
_WARM_UP_STEPS = 200
# The learning rates fall to zero over this last fraction of the steps. Until then a run can be made longer.
_FALLING = 0.7


def examples_of(recipe: Recipe, photographs: Photographs, file: Path) -> list[Example]:
    """Draw the examples, or read them from the file that an earlier run has left."""
    if not file.exists():
        kinds = [SCENES] * recipe.draws + [CLOTH] * round(_CLOTH_FRACTION * recipe.draws)
        drawn = (
            recipe.draw_example(np.random.default_rng([recipe.seed, 0, draw]), photographs, scenes)
            for draw, scenes in enumerate(kinds)
        )
        examples = [example for example in drawn if example]
        with file.with_suffix(".partial").open("wb") as partial:
            pickle.dump(examples, partial)
        file.with_suffix(".partial").replace(file)
        return examples
    with file.open("rb") as stored:
        return pickle.load(stored)


def relative_errors(answers: Tensor, batch: Batch) -> Tensor:
    """Return each crop's mean squared error, as a fraction of its whole guide's."""
    return ((answers - batch.targets) * batch.weights).square().sum(dim=3).mean(dim=(1, 2)) / 4


def optimisers_of(network: UNet, recipe: Recipe) -> dict[torch.optim.Optimizer, float]:
    """Return the optimisers, each with its highest learning rate."""
    inner = dict(network.named_parameters())
    biases = [inner.pop(name) for name in list(inner) if name.endswith("bias")]
    outer = [inner.pop(name) for name in list(inner) if name.endswith(("head", "tail", "gain"))]
    return {
        Muon(inner.values(), recipe.muon_rate, _MUON_DECAY): recipe.muon_rate,
        torch.optim.AdamW(biases, _BIAS_RATE, _ADAM_BETAS, weight_decay=_BIAS_DECAY): _BIAS_RATE,
        torch.optim.Adam(outer, _ADAM_RATE, _ADAM_BETAS): _ADAM_RATE,
    }


def take_step(
    network: UNet, optimisers: dict[torch.optim.Optimizer, float], batch: Batch, pace: float
) -> float:
    """Learn from a batch at this fraction of the highest rates. Return its gain over the guide, in dB."""
    errors = relative_errors(network(batch.features, batch.conditions), batch)
    # The logarithm makes faint and strong noise count alike, as they do in a mean of PSNRs. The 1 keeps
    # an image's flat crops from counting for more than they do in its PSNR.
    loss = torch.log1p(errors).mean()
    network.zero_grad()
    loss.backward()
    torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
    for optimiser, rate in optimisers.items():
        optimiser.param_groups[0]["lr"] = pace * rate
        optimiser.step()

    guide_errors = relative_errors(torch.zeros(()), batch)
    return float(10 * torch.log10((guide_errors + 1e-3) / (errors.detach() + 1e-3)).mean())


def train(recipe: Recipe, examples: list[Example], checkpoint: Path) -> UNet:
    """Train a network, from the checkpoint if there is one."""
    torch.manual_seed(recipe.seed)
    first = examples[0].guidance
    network = UNet(recipe.shape, first.feature_count, len(first.conditions()))
    optimisers = optimisers_of(network, recipe)
    with_state = [network, *optimisers]

    legs_done = 0
    if checkpoint.exists():
        legs_done, states = torch.load(checkpoint)
        for holder, state in zip(with_state, states, strict=True):
            holder.load_state_dict(state)

    guide_errors = [guide_error(example) for example in examples]
    steps = recipe.legs * recipe.steps_per_leg
    for leg in range(legs_done, recipe.legs):
        random = np.random.default_rng([recipe.seed, 1, leg])
        gains = []
        for step in range(leg * recipe.steps_per_leg, (leg + 1) * recipe.steps_per_leg):
            pace = min(1, (step + 1) / _WARM_UP_STEPS, (1 - step / steps) / _FALLING)
            gains.append(take_step(network, optimisers, draw_batch(random, examples, guide_errors), pace))

        print(f"Leg {leg + 1} of {recipe.legs}: {np.mean(gains):.3f} dB over the guide", flush=True)
        partial = checkpoint.with_suffix(".partial")
        torch.save((leg + 1, [holder.state_dict() for holder in with_state]), partial)
        partial.replace(checkpoint)
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder of photographs")
    parser.add_argument("--work", type=Path, default=Path("build/fit"), help="for examples and checkpoints")
    parser.add_argument("--task", choices=RECIPES, help="train only this task's network")
    arguments = parser.parse_args()

    arguments.work.mkdir(parents=True, exist_ok=True)
    photographs = Photographs.in_folder(arguments.photos)
    # The batches are too small to share between threads. The two tasks can run side by side instead.
    torch.set_num_threads(1)
    with threads.limit(1):
        for task in [arguments.task] if arguments.task else RECIPES:
            examples = examples_of(RECIPES[task], photographs, arguments.work / f"{task}.examples")
            network = train(RECIPES[task], examples, arguments.work / f"{task}.checkpoint")
            np.savez(unet.weights_file(task), **network.as_arrays())


if __name__ == "__main__":
    main()
