format: 1
extends: pv-rcnn++
data: {range: [0, -4.8, -3, 12.8, 4.8, 1]}
model:
  voxels: {size: [0.2, 0.2, 0.1]}
  sparse: {widths: [3, 3, 4, 4], depths: [0, 0, 0, 0], out_width: 4}
  bev: {widths: [4, 4], depths: [0, 0], out_widths: [4, 3]}
  head: {width: 4}
  proposals:
    inference: {max_kept: 12}
  second_stage:
    keypoints:
      count: 100
      sources:
        - {level: 0, margin: 1, half_widths: [0.2, 0.4], sides: [2, 3], cell_width: 2, widths: [3, 3], out_width: 3}
        - {level: 3, margin: 2, folded: 2, half_widths: [1.2, 2.4], sides: [2, 2], cell_width: 2, widths: [3, 3], out_width: 4}
      fused_width: 6
    point_head: {widths: [4, 4]}
    pooling: {grid: [3, 2, 2], folded: 2, cell_width: 2, widths: [4, 4], out_width: 3}
    shared: [6, 6]
    towers: [6, 6]
decode: {nms_overlap: 0.7}
