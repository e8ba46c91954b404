# The backbones of the lite models: voxels twice as large as published, and thinner layers.
format: 1
extends: common/lite
model:
  norm_momentum: 0.05
  voxels: {size: [0.1, 0.1, 0.125], features: local}
  sparse: {widths: [16, 32, 64, 64], depths: [0, 1, 2, 2], sites: divided, height: collapse, out_width: 64}
  bev: {widths: [64], strides: [1], depths: [3], upsample: [2], out_widths: [48]}
datasets:
  nuscenes:
    model:
      voxels: {size: [0.1, 0.1, 0.25]}
  waymo:
    model:
      voxels: {size: [0.1, 0.1, 0.1875]}
