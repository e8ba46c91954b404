# Voxel R-CNN (Deng et al., AAAI 2021) at the size and schedule of OpenPCDet's KITTI model: cars only, on 8 devices of 2 frames.
format: 1
extends: second
model:
  bev: {widths: [64, 128], out_widths: [128, 128]}
  proposals:
    inference: {max_boxes: 2048}
  second_stage:
    type: voxel-rcnn
    pooling: {levels: [2, 3, 4], radii: [0.4, 0.8, 1.6], reaches: [4, 4, 4]}
decode:
  min_score: 0.3
  nms_overlap: 0.1
train:
  batch_size: 2
  learning_rate: 0.01
datasets:
  kitti:
    data:
      classes: [Car]
    augment:
      paste: {counts: [15], top_up: false}
