# A small detector with the published head settings. The tests beside it work out values for this very grid.
format: 1
model:
  type: centerpoint
  voxels: {size: [0.2, 0.2, 0.25], features: local}
  sparse: {widths: [8, 8, 16], depths: [0, 1, 0], sites: divided, height: collapse, out_width: 16}
  bev: {widths: [16], strides: [1], depths: [1], upsample: [1], out_widths: [16]}
  head: {width: 0}
