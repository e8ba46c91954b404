# PV-RCNN (Shi et al., CVPR 2020) at the size and schedule of OpenPCDet's KITTI model: 8 devices of 2 frames.
format: 1
extends: second
model:
  second_stage:
    type: pv-rcnn
    keypoints:
      levels: [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]
      radii: [0.4, 0.8, 0.4, 0.8, 0.8, 1.2, 1.2, 2.4, 2.4, 4.8]
      neighbours: [16, 16, 16, 16, 16, 32, 16, 32, 16, 32]
      widths: [16, 16, 16, 16, 32, 32, 64, 64, 64, 64]
    pooling: {radii: [0.8, 1.6], neighbours: [16, 16], widths: [64, 64]}
decode:
  nms_overlap: 0.1
train:
  batch_size: 2
  learning_rate: 0.01
imported:
  model:
    second_stage:
      keypoints: {order: first_points}
datasets:
  kitti:
    augment:
      paste: {counts: [15, 10, 10], top_up: false}
