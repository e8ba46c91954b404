# A small PV-RCNN head behind centerpoint-lite.
format: 1
extends: common/lite-rois
model:
  second_stage:
    type: pv-rcnn
    keypoints:
      count: 4096
      map: output
      order: scattered
      levels: [0, 2, 3]
      radii: [0.3, 0.5, 0.9]
      neighbours: [8, 8, 8]
      widths: [16, 32, 32]
      layers: 1
      fused_width: 48
    point_head: {widths: [32]}
    pooling: {grid: [6, 4, 3], radii: [0.7], neighbours: [16], widths: [48], layers: 1, aligned: true}
