# A lite detector for all-round scans of any sensor. It reads no intensity, and starts from simulated streets.
format: 1
extends: centerpoint-lite
default_dataset: streets
data:
  fields: [x, y, z]
  range: [-51.2, -51.2, -3.3, 51.2, 51.2, 1.5]
  ground_height: -1.74
model:
  voxels: {size: [0.1, 0.1, 0.15]}
train:
  default_init: street-simulated
datasets:
  kitti:
    data:
      range: [0, -32, -3.3, 54.4, 32, 1.5]
  nuscenes:
    data: {sweeps: 1}
    model:
      head: {velocity: false}
  streets:
    augment:
      object_noise: {turn: 0, shift: 0, scale: [1, 1]}
    train: {epochs: 1}
