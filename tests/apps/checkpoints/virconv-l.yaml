format: 1
extends: virconv-l
data: {range: [0, -4.8, -3, 12.8, 4.8, 1], camera_view_only: false, virtual: {keep: 1}}
model:
  voxels: {size: [0.2, 0.2, 0.05]}
  sparse: {widths: [4, 4, 4, 6], out_width: 2, image: {cell: 7}}
  bev: {widths: [4, 4], depths: [0, 0], out_widths: [4, 3]}
  proposals:
    near_points: 1
    inference: {max_kept: 30}
  second_stage:
    pooling: {grid: [3, 2, 2], radii: [0.8, 1.6, 1.6, 3.2], width: 2}
    virtual_pooling: {grid: [2, 2, 2], radii: [0.8, 1.6, 1.6, 3.2], width: 2}
    shared: [8, 8]
    towers: [6, 6]
decode: {min_score: 0.3, nms_overlap: 0.1, vote_overlap: 1}
