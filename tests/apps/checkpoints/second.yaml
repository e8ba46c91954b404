# Each recipe here shrinks a built-in model. Some layers stay square, since those hide a wrong layout.
format: 1
extends: second
data: {range: [0, -4.8, -3, 12.8, 4.8, 1]}
model:
  voxels: {size: [0.2, 0.2, 0.1]}
  sparse: {widths: [3, 3, 4, 4], depths: [1, 0, 1, 0], out_width: 4}
  bev: {widths: [4, 4], depths: [1, 0], out_widths: [4, 3]}
