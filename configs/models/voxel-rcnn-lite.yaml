# A small Voxel R-CNN head behind centerpoint-lite.
format: 1
extends: common/lite-rois
model:
  second_stage:
    type: voxel-rcnn
    pooling: {grid: [6, 4, 3], levels: [2, 3], radii: [0.5, 0.9], reaches: [2, 2], aligned: true}
