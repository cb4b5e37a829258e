"""Pretrained weights, pinned to a revision. Whatever uses them takes them as an argument, and so into its cache key."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from safetensors import SafetensorError, safe_open

from pmit_core.data.hub import NotFetched, hub_file
from pmit_core.errors import InputError

IMAGENET_MEAN = (0.485, 0.456, 0.406)
IMAGENET_SD = (0.229, 0.224, 0.225)
_NO_DOWNLOAD = 'choose the learner "pixels", which needs no download.'


class WeightsUnavailable(InputError):
    """The pretrained weights can be neither found on this computer nor downloaded."""


@dataclass(frozen=True)
class Weights:
    repository: str
    file: str
    revision: str

    def path(self) -> Path:
        return hub_file(self.repository, self.file, revision=self.revision)

    def arrays(self, wanted: tuple[str, ...] = ("",)) -> dict[str, np.ndarray]:
        """Those whose published names start in one of these ways. The first call on a computer downloads 47 MB."""
        try:
            path = self.path()
        except NotFetched as error:
            raise WeightsUnavailable(
                f"ResNet-18's pretrained weights could not be downloaded: {error}. As there are no cached weights on "
                f"this computer, you can otherwise {_NO_DOWNLOAD}"
            ) from error
        try:
            with safe_open(path, "numpy") as file:
                names = file.keys()
                return {name: file.get_tensor(name) for name in names if name.startswith(wanted)}
        except (SafetensorError, OSError) as error:
            raise WeightsUnavailable(
                f"The cached ResNet-18 weights are damaged. Delete {path.resolve()} and try again, or {_NO_DOWNLOAD}"
            ) from error


RESNET18 = Weights("timm/resnet18.a1_in1k", "model.safetensors", "491b427b45c94c7fb0e78b5474cc919aff584bbf")
