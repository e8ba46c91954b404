# TransFusion-L with VirConv's blocks on MVP's virtual points, as in VirConv's Table 6.
format: 1
extends: transfusion-l
data:
  fields: [x, y, z, intensity, time_lag, source, seen_0, seen_1, seen_2, seen_3, seen_4, seen_5, seen_6, seen_7, seen_8, seen_9, seen_score]
  virtual: {source: stored}
model:
  sparse: {nrconv: true, residual: false, discard: 0.1, image: {size: [1600, 900]}}
augment:
  paste: {until: 0.8333}
train:
  epochs: 30
