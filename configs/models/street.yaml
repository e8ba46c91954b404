# A lite detector for all-round scans of any sensor. It reads no intensity, and starts from simulated streets.
format: 1
extends: voxel-rcnn-lite
default_dataset: streets
data:
  fields: [x, y, z]
  range: [-51.2, -51.2, -3.3, 51.2, 51.2, 1.5]
  ground_height: -1.74
model:
  voxels: {size: [0.1, 0.1, 0.15]}
  # A whole circle holds several times as many objects as a camera's view.
  proposals:
    inference: {max_boxes: 512, nms_overlap: 0.8, max_kept: 160}
  second_stage:
    jitter: {copies: 2}
    sampling: {count: 128}
train:
  default_init: street-simulated
  epochs: 20
datasets:
  kitti:
    data:
      range: [0, -32, -3.3, 54.4, 32, 1.5]
    model:
      proposals:
        inference: {max_boxes: 256, nms_overlap: 0.9, max_kept: 96}
  nuscenes:
    data: {sweeps: 1}
    model:
      head: {velocity: false}
  # No street is seen twice, so nothing is gained by varying or by dropout.
  streets:
    augment:
      object_noise: {turn: 0, shift: 0, scale: [1, 1]}
    model:
      second_stage: {dropout: 0}
    train: {epochs: 1}
