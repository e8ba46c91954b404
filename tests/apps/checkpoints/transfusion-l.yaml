format: 1
extends: transfusion-l
default_dataset: kitti
data: {range: [0, -4.8, -3, 12.8, 4.8, 1]}
model:
  voxels: {size: [0.1, 0.1, 0.1]}
  sparse: {widths: [3, 3, 4, 4], depths: [1, 0, 0, 0], out_width: 4}
  bev: {widths: [4, 4], depths: [0, 0], out_widths: [4, 3]}
  head: {width: 8, heads: 2, feed_forward: 6, branch_width: 4, queries: 40, crowded: [Pedestrian]}
