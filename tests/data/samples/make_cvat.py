"""Writes the exports in cvat/ with Datumaro, or prints what Datumaro reads in the given folders."""

import sys
from pathlib import Path

import datumaro as dm
from datumaro.components.media import PointCloud

FORMATS = {"datumaro": "datumaro", "kitti-raw": "kitti_raw", "sly": "sly_pointcloud"}
SAMPLES = Path(__file__).parent


def cuboid(number, label, position, scale, yaw, **attributes):
    return dm.Cuboid3d(
        position, [0, 0, yaw], scale, label=label, id=number, attributes={"occluded": False} | attributes
    )


def write():
    """A car in the first and last of three frames, and a model-labelled person in the first."""
    frames = {
        "a": [
            cuboid(1, 0, [10, 2, -1], [4.2, 1.8, 1.5], 0.5, track_id=5, colour="red"),
            cuboid(2, 1, [6, -3, -0.8], [0.8, 0.6, 1.7], -2, track_id=6, score=0.4),
        ],
        "b": [],
        "c": [cuboid(3, 0, [12, 3, -1], [4.2, 1.8, 1.5], 0.5, track_id=5, colour="red")],
    }
    scan = PointCloud.from_file(str(SAMPLES / "scans/binary.pcd"))
    items = [
        dm.DatasetItem(name, media=scan, annotations=boxes, attributes={"frame": number})
        for number, (name, boxes) in enumerate(frames.items())
    ]
    classes = dm.LabelCategories(attributes={"occluded"})
    classes.add("car", attributes={"colour"})
    classes.add("person", attributes={"score"})
    dataset = dm.Dataset.from_iterable(
        items, categories={dm.AnnotationType.label: classes}, media_type=PointCloud
    )
    for name, form in FORMATS.items():
        as_cvat_does = {"allow_attrs": True} if form == "kitti_raw" else {}
        dataset.export(str(SAMPLES / "cvat" / name), form, save_media=True, **as_cvat_does)


def show(folder):
    dataset = dm.Dataset.import_from(str(folder), FORMATS[folder.name])
    for item in dataset:
        for box in item.annotations:
            name = dataset.categories()[dm.AnnotationType.label][box.label].name
            print(
                item.id,
                Path(item.media.path).exists(),
                name,
                box.position,
                box.scale,
                box.rotation,
                box.attributes,
            )


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        show(Path(argument).resolve())
    if len(sys.argv) == 1:
        write()
