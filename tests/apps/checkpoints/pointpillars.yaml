format: 1
extends: pointpillars
model:
  pillars: {size: [0.4, 0.4], width: 4, max_points: 6}
  bev: {widths: [4, 4, 3], depths: [1, 0, 0], out_widths: [4, 4, 2]}
datasets:
  kitti:
    data: {range: [0, -4.8, -3, 12.8, 4.8, 1]}
