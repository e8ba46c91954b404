# CenterPoint on voxels twice as large, with thinner layers and a linear head: it trains on a laptop in minutes.
format: 1
extends: common/lite-voxels
model:
  type: centerpoint
  head: {width: 0, axis: true}
  targets: {reach: 1}
  loss: {offset: 0.5, z: 1.5, size: 1.5, yaw: 1, direction: 1, overlap: 2, quality: 1}
decode:
  min_score: 0.05
  quality_power: 1.5
  vote_overlap: 0.7
datasets:
  nuscenes:
    model:
      head: {velocity: true}
      loss: {velocity: 0.2}
