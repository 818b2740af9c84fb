"""Train the phase-contrast network, and write it as ONNX. See docs/model-card.md."""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from augment import SIDE, crop
from examples import Example, simulated, stills
from torch.nn import functional
from unet import UNet

BATCH = 8
FROM_STILLS = 4  # of each batch; the rest is simulated
LEARNING_RATE = 2.5e-3
WARM_UP = 150  # steps
COOL_DOWN = 0.35  # share of the steps
SCENES = 700


def loss(maps: torch.Tensor, batch: torch.Tensor) -> torch.Tensor:
    """The losses of the cell map, the centre map, the rounded map and the way to the centre."""
    _, cell, centre, rounded, down, right, known, weight = batch.unbind(1)

    def entropy(logits: torch.Tensor, target: torch.Tensor, where: torch.Tensor) -> torch.Tensor:
        return functional.binary_cross_entropy_with_logits(logits, target, where)

    inside = cell * known * weight
    astray = torch.sqrt((maps[:, 3] - down) ** 2 + (maps[:, 4] - right) ** 2 + 0.01)
    return torch.stack(
        [
            entropy(maps[:, 0], cell, known),
            6 * entropy(maps[:, 1], centre, known * weight),
            entropy(maps[:, 2], rounded.nan_to_num(), inside * ~rounded.isnan()),
            2 * (astray * inside).mean(),
        ]
    )


def learning_rate(step: int, steps: int) -> float:
    return LEARNING_RATE * min(step / WARM_UP, 1, (1 - step / steps) / COOL_DOWN)


def train(real: list[Example], steps: int, rng: np.random.Generator) -> UNet:
    scenes = [simulated(rng) for _ in range(min(steps, SCENES))]
    network = UNet().to(memory_format=torch.channels_last)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    recent = []
    for step in range(1, steps + 1):
        sources = [real] * FROM_STILLS + [scenes] * (BATCH - FROM_STILLS)
        batch = torch.from_numpy(np.stack([crop(s[rng.integers(len(s))], rng) for s in sources]))
        maps = network(batch[:, :1].contiguous(memory_format=torch.channels_last))
        losses = loss(maps.contiguous(), batch)
        optimiser.zero_grad()
        losses.sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        optimiser.param_groups[0]["lr"] = learning_rate(step, steps)
        optimiser.step()
        recent.append(losses.detach().numpy())
        if step % 250 == 0:
            print(
                step, np.mean(recent, axis=0).round(3), f"{time.process_time():.0f} s", flush=True
            )
            recent.clear()
    return network.eval()


def export(network: UNet, path: Path) -> None:
    sides = {2: "height", 3: "width"}
    torch.onnx.export(
        network.to(memory_format=torch.contiguous_format),
        (torch.zeros(1, 1, SIDE, SIDE),),
        path,
        input_names=["image"],
        output_names=["maps"],
        dynamic_axes={"image": sides, "maps": sides},
        opset_version=17,
        dynamo=False,  # the newer exporter writes the paths of source files into the model
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stills", type=Path, help="folder of NN-image.png and NN-masks.png")
    parser.add_argument("out", type=Path, help="the ONNX file to write")
    parser.add_argument("--steps", type=int, default=9_000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(arguments.seed)
    real = stills(arguments.stills)
    if not real:
        parser.error(f"{arguments.stills} holds no NN-image.png")
    export(train(real, arguments.steps, np.random.default_rng(arguments.seed)), arguments.out)


if __name__ == "__main__":
    main()
