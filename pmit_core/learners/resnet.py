"""ResNet-18 (He et al. 2016) with ImageNet weights. Importing this module imports torch, so only workers do."""

from functools import cache
from itertools import pairwise

import numpy as np
import torch
from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils import fuse_conv_bn_eval

from pmit_core.errors import InputError
from pmit_core.learners.torch_threads import one_thread
from pmit_core.learners.weights import Weights

_IMAGENET_MEAN = (0.485, 0.456, 0.406)
_IMAGENET_SD = (0.229, 0.224, 0.225)
_BATCH_PIXELS = 16 * 128 * 128  # larger batches are no faster on a CPU, and take more memory
_NO_DOWNLOAD = 'choose the learner "pixels", which needs no download.'


class WeightsUnavailable(InputError):
    """The pretrained weights can be neither found on this computer nor downloaded."""


class _Block(nn.Module):
    """Two 3 × 3 convolutions, added to their input."""

    def __init__(self, inputs: int, outputs: int, stride: int = 1) -> None:
        super().__init__()
        self.conv1 = nn.Conv2d(inputs, outputs, 3, stride, padding=1, bias=False)
        self.bn1 = nn.BatchNorm2d(outputs)
        self.conv2 = nn.Conv2d(outputs, outputs, 3, padding=1, bias=False)
        self.bn2 = nn.BatchNorm2d(outputs)
        self.downsample = nn.Sequential()
        if stride > 1:
            self.downsample.extend([nn.Conv2d(inputs, outputs, 1, stride, bias=False), nn.BatchNorm2d(outputs)])

    def forward(self, x: Tensor) -> Tensor:
        change = self.bn2(self.conv2(self.bn1(self.conv1(x)).relu_()))
        return change.add_(self.downsample(x)).relu_()


class ResNet18(nn.Module):
    """The attribute names are those of the published weights."""

    def __init__(self) -> None:
        super().__init__()
        self.conv1 = nn.Conv2d(3, 64, 7, stride=2, padding=3, bias=False)
        self.bn1 = nn.BatchNorm2d(64)
        self.layer1 = nn.Sequential(_Block(64, 64), _Block(64, 64))
        self.layer2 = nn.Sequential(_Block(64, 128, stride=2), _Block(128, 128))
        self.layer3 = nn.Sequential(_Block(128, 256, stride=2), _Block(256, 256))
        self.layer4 = nn.Sequential(_Block(256, 512, stride=2), _Block(512, 512))
        self.fc = nn.Linear(512, 1000)  # ImageNet's classifier: part of the weights, but not applied by `forward`

    def stages(self, x: Tensor, depth: int) -> Tensor:
        """The map after stage `depth`: 64, 128, 256 or 512 channels, at 1/4, 1/8, 1/16 or 1/32 of the size."""
        if not 1 <= depth <= 4:
            raise ValueError(f"depth must lie between 1 and 4; got {depth}.")
        # Pooling commutes with ReLU, and going first leaves it a quarter of the values.
        x = functional.max_pool2d(self.bn1(self.conv1(x)), 3, stride=2, padding=1).relu_()
        for stage in (self.layer1, self.layer2, self.layer3, self.layer4)[:depth]:
            x = stage(x)
        return x

    def forward(self, x: Tensor) -> Tensor:
        """The 512 pooled features of each normalised image."""
        return self.stages(x, 4).mean(dim=(2, 3))


def pretrained(weights: Weights) -> ResNet18:
    """A fresh, trainable network on the CPU, in training mode. The first call on a computer downloads 47 MB."""
    try:
        path = weights.path()
    except Exception as error:  # the type depends on the hub's version and its HTTP library
        raise WeightsUnavailable(
            "ResNet-18 needs its pretrained weights, but there is no network connection to huggingface.co and there "
            f"are no cached weights on this computer. Connect and try again, or {_NO_DOWNLOAD}"
        ) from error
    with torch.device("meta"):  # skips the random initial values, and so leaves torch's seed alone
        model = ResNet18()
    try:
        model.load_state_dict({name: value.clone() for name, value in load_file(path).items()}, assign=True)
    except (SafetensorError, OSError, RuntimeError) as error:
        raise WeightsUnavailable(
            f"The cached ResNet-18 weights are damaged. Delete {path.resolve()} and try again, or {_NO_DOWNLOAD}"
        ) from error
    return model


def device() -> torch.device:
    if torch.cuda.is_available():
        return torch.device("cuda")
    return torch.device("mps" if torch.backends.mps.is_available() else "cpu")


def normalise(pixels: np.ndarray) -> Tensor:
    """uint8 (N, H, W, 3) to float32 (N, 3, H, W) on ImageNet's scale: on the CPU, channels last in memory."""
    values = torch.from_numpy(np.array(pixels, dtype=np.float32, order="C"))
    return values.sub_(255 * torch.tensor(_IMAGENET_MEAN)).div_(255 * torch.tensor(_IMAGENET_SD)).permute(0, 3, 1, 2)


@one_thread()
def embed(pixels: np.ndarray, weights: Weights, size: tuple[int, int]) -> np.ndarray:
    """Each channel's mean in the frozen second and third stages, of the images resized: float32 (N, 384)."""
    model, where, batch, parts = _frozen(weights), device(), max(1, _BATCH_PIXELS // (size[0] * size[1])), []
    with torch.inference_mode():
        for start in range(0, len(pixels), batch):
            x = normalise(pixels[start : start + batch]).to(where)
            second = model.stages(x if x.shape[2:] == size else functional.interpolate(x, size, mode="bilinear"), 2)
            parts.append(torch.cat([maps.mean(dim=(2, 3)) for maps in (second, model.layer3(second))], dim=1).cpu())
    return torch.cat(parts).numpy()


@cache
def _frozen(weights: Weights) -> ResNet18:
    """The first three stages, with each batch norm folded into the convolution before it."""
    model = pretrained(weights).eval().requires_grad_(False)
    model.layer4 = nn.Sequential()
    for module in list(model.modules()):
        children = list(module.named_children())
        for (conv_name, conv), (norm_name, norm) in pairwise(children):
            if isinstance(conv, nn.Conv2d) and isinstance(norm, nn.BatchNorm2d):
                fused = fuse_conv_bn_eval(conv, norm)
                fused.weight.data = fused.weight.data.contiguous(memory_format=torch.channels_last)
                setattr(module, conv_name, fused)
                setattr(module, norm_name, nn.Identity())
    return model.to(device())
