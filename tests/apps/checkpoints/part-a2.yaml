format: 1
extends: part-a2
data: {range: [0, -4.8, -3, 12.8, 4.8, 1]}
model:
  voxels: {size: [0.2, 0.2, 0.1]}
  sparse: {widths: [3, 3, 4, 4], depths: [0, 0, 0, 0], out_width: 4}
  bev: {widths: [4, 4], depths: [0, 0], out_widths: [4, 3]}
  proposals:
    inference: {max_kept: 30}
  second_stage:
    pooling: {grid: [4, 3, 2], widths: [3, 2], min_score: 0.5}
    shared: [6, 6, 6]
    towers: [6, 6]
