# voxel-rcnn-lite on a cloud with virtual points, with NRConv blocks and VirConv's head.
format: 1
extends: voxel-rcnn-lite
data:
  fields: [x, y, z, intensity, source]
  # Voxels twice as large need points only half as close.
  virtual: {cell: 0.004}
model:
  sparse: {nrconv: true, depths: [1, 1, 2, 2], image: {cell: 3}, discard: 0.05}
  second_stage:
    type: virconv
    rounds: 1
    virtual_pooling: {grid: [3, 2, 2], levels: [3], radii: [0.9], reaches: [2], aligned: true}
    loss: {branches: 0.25}
augment:
  # NRConv pools in the image, where an object without a shadow would mix with what is far behind it.
  paste: {shadows: true}
  pyramids: {drop_chance: 0.1, thin_chance: 0.05, swap_chance: 0.1}
