# Voxel R-CNN behind a centre head, as in OpenPCDet's Waymo model and in SS3D++'s Table 3.
format: 1
extends: common/center-rois
model:
  second_stage:
    type: voxel-rcnn
    pooling: {levels: [2, 3, 4], radii: [0.4, 0.8, 1.6], reaches: [3, 3, 3], width: 64}
datasets:
  waymo:
    model:
      voxels: {max_points: 0, max_in_training: 0, max_in_inference: 0}
