"""Pretrained weights, pinned to a revision. Whatever uses them takes them as an argument, and so into its cache key."""

from dataclasses import dataclass
from pathlib import Path

from pmit_core.data.hub import hub_file


@dataclass(frozen=True)
class Weights:
    repository: str
    file: str
    revision: str

    def path(self) -> Path:
        return hub_file(self.repository, self.file, revision=self.revision)


RESNET18 = Weights("timm/resnet18.a1_in1k", "model.safetensors", "491b427b45c94c7fb0e78b5474cc919aff584bbf")
