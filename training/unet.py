"""The network: a small U-Net that works at half resolution and unfolds its last layer."""

from itertools import pairwise

import torch
from torch import nn
from torch.nn import functional

WIDTHS = (32, 48, 64, 96)
MAPS = ("cell", "centre", "rounded", "down", "right")


def layer(before: int, after: int, size: int = 3, stride: int = 1) -> nn.Module:
    convolution = nn.Conv2d(before, after, size, stride, (size - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(after), nn.ReLU(inplace=True))


class Residual(nn.Module):
    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(*(layer(width, width) for _ in range(depth)))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return x + self.layers(x)


class UNet(nn.Module):
    """From ``(n, 1, h, w)``, with sides that 16 divides, to the `MAPS` at the same size.

    The first three are logits. The last two lead to the cell's centre, in typical radii.
    """

    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Sequential(layer(1, WIDTHS[0], 6, 2), layer(WIDTHS[0], WIDTHS[0]))
        self.down = nn.ModuleList(
            nn.Sequential(layer(a, b, stride=2), Residual(b, 2)) for a, b in pairwise(WIDTHS)
        )
        self.narrow = nn.ModuleList(layer(b, a, 1) for a, b in pairwise(WIDTHS))
        self.up = nn.ModuleList(
            Residual(width, 1 if width == WIDTHS[0] else 2) for width in WIDTHS[:-1]
        )
        self.head = nn.Conv2d(WIDTHS[0], 4 * len(MAPS), 1)

    def forward(self, image: torch.Tensor) -> torch.Tensor:
        levels = [self.stem(image)]
        for down in self.down:
            levels.append(down(levels[-1]))
        x = levels.pop()
        for narrow, up in zip(self.narrow[::-1], self.up[::-1], strict=True):
            x = up(levels.pop() + functional.interpolate(narrow(x), scale_factor=2.0))
        return functional.pixel_shuffle(self.head(x), 2)
