# A small TransFusion head on the backbones of centerpoint-lite. Each query attends to the cells around it only.
format: 1
extends: common/lite-voxels
model:
  type: transfusion
  head: {width: 32, branch_width: 48, queries: 128, heads: 4, feed_forward: 96, window: 7, dropout: 0, axis: true, prior: -4.6}
  targets:
    # With little data, a box should go to the query that is on it, and not to a confident one elsewhere.
    matching: {distance: 10}
  loss: {offset: 0.5, z: 1.5, size: 1.5, yaw: 1, direction: 1, overlap: 2, quality: 1}
decode:
  min_score: 0.02
  quality_power: 1.5
train:
  optimizer: muon-all
datasets:
  nuscenes:
    model:
      head: {velocity: true}
      loss: {velocity: 0.2}
