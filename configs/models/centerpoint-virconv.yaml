# CenterPoint with VirConv's blocks on MVP's virtual points, as in VirConv's Table 6, with TransFusion-L's augmentation.
format: 1
extends: centerpoint
default_dataset: nuscenes
data:
  fields: [x, y, z, intensity, time_lag, source, seen_0, seen_1, seen_2, seen_3, seen_4, seen_5, seen_6, seen_7, seen_8, seen_9, seen_score]
  range: [-54, -54, -5, 54, 54, 3]
  virtual: {source: stored}
model:
  voxels: {size: [0.075, 0.075, 0.2], max_in_training: 120000, max_in_inference: 160000}
  sparse: {nrconv: true, residual: false, discard: 0.1, image: {size: [1600, 900]}}
augment:
  paste: {until: 0.8333}
  global: {rotation: 0.7854, scale: [0.9, 1.1], shift: 0.5, shift_z: 0.5}
train:
  learning_rate: 0.001
