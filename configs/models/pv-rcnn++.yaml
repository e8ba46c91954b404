# PV-RCNN++ (Shi et al., IJCV 2023) at the size and schedule of OpenPCDet's Waymo model: 8 devices of 2 frames.
format: 1
extends: common/center-rois
model:
  second_stage:
    type: pv-rcnn++
    keypoints:
      sources:
        - {level: 0, margin: 2.4, half_widths: [0.2, 0.4], sides: [2, 3], widths: [32, 32], out_width: 32}
        - {level: 3, margin: 4, folded: 32, half_widths: [1.2, 2.4], sides: [3, 3]}
        - {level: 4, margin: 6.4, folded: 32, half_widths: [2.4, 4.8], sides: [3, 3]}
    pooling: {rule: pick, folded: 30, half_widths: [0.8, 1.6], sides: [3, 3]}
train:
  batch_size: 2
datasets:
  kitti:
    train: {epochs: 140}
