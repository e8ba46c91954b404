format: 1
extends: pv-rcnn
data: {range: [0, -4.8, -3, 12.8, 4.8, 1]}
model:
  voxels: {size: [0.2, 0.2, 0.1]}
  sparse: {widths: [3, 3, 4, 4], depths: [0, 0, 0, 0], out_width: 4}
  bev: {widths: [4, 4], depths: [0, 0], out_widths: [4, 3]}
  proposals:
    inference: {max_kept: 30}
  second_stage:
    keypoints:
      count: 100
      levels: [0, 0, 1, 2, 3, 4]
      radii: [0.4, 0.8, 0.8, 1.2, 2.4, 4.8]
      neighbours: [4, 8, 8, 8, 8, 8]
      widths: [4, 2, 3, 3, 3, 3]
      fused_width: 4
    point_head: {widths: [4, 4]}
    pooling: {grid: [3, 2, 2], widths: [3, 2]}
    shared: [6, 6]
    towers: [6, 6]
