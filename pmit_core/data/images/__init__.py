"""Image sets: reading them, naming regions on them, and two demos. Nothing here imports torch."""

from pmit_core.data.images.drawn import drawn_faces
from pmit_core.data.images.fairface import fairface_sample
from pmit_core.data.images.grid import drawn_face_regions, face_regions, scan_regions
from pmit_core.data.images.image_set import ImageOptions, ImageSet
from pmit_core.data.images.reader import read_images
from pmit_core.data.images.regions import Region, blank, paper_regions, parse_region, region_from_mask
from pmit_core.data.images.sources import UPLOAD_EXTENSIONS, is_image_source

__all__ = [
    "UPLOAD_EXTENSIONS",
    "ImageOptions",
    "ImageSet",
    "Region",
    "blank",
    "drawn_face_regions",
    "drawn_faces",
    "face_regions",
    "fairface_sample",
    "is_image_source",
    "paper_regions",
    "parse_region",
    "read_images",
    "region_from_mask",
    "scan_regions",
]
