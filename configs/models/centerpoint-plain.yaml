# CenterPoint's head on SECOND's backbones, as in OpenPCDet's smaller Waymo model and in SS3D++'s Table 3.
format: 1
extends: centerpoint
model:
  sparse: {widths: [16, 32, 64, 64], depths: [1, 2, 2, 2], residual: false}
  bev: {widths: [128, 256], strides: [1, 2], depths: [5, 5], upsample: [1, 2], out_widths: [256, 256]}
datasets:
  kitti:
    train: {epochs: 80, batch_size: 4, micro_batches: 8}
