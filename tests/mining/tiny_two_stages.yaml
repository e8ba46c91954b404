# An anchor head with a second stage, too small to be of use.
format: 1
extends: ../detection/detector/tiny_anchors.yaml
data:
  range: [0, -12.8, -3, 25.6, 12.8, 1]
model:
  proposals:
    training: {max_boxes: 48, max_kept: 16}
    inference: {max_boxes: 48, max_kept: 16}
  second_stage:
    type: voxel-rcnn
    pooling: {grid: [2, 2, 2], levels: [3], radii: [1.6], reaches: [2], neighbours: 4, width: 8}
    shared: [16]
    towers: [16]
    sampling: {count: 16}
augment:
  paste: {counts: [6, 3, 3], placement: ground}
