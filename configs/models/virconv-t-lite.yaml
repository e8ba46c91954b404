# voxel-rcnn-lite with two rounds, and a thin second stream for the virtual points.
format: 1
extends: voxel-rcnn-lite
data:
  fields: [x, y, z, intensity, source]
  virtual: {cell: 0.004}
model:
  virtual_stream:
    nrconv: true
    widths: [16, 32, 32]
    depths: [1, 1, 1]
    sites: divided
    height: collapse
    image: {cell: 3}
    discard_input: 0.15
    discard: 0.05
  second_stage:
    type: virconv
    rounds: 2
    virtual_pooling: {grid: [3, 2, 2], levels: [3], radii: [0.9], reaches: [2], aligned: true}
    # Training shows both rounds the same view, so inference does too.
    views: {rotations: [0, 0], mirrored: [false, false], scales: [1, 1]}
    # The terms are summed over the rounds, and should not drown those of the first stage.
    loss: {score: 0.5, box: 1, corner: 0.5, branches: 0.25}
augment:
  # NRConv pools in the image, where an object without a shadow would mix with what is far behind it.
  paste: {shadows: true}
  pyramids: {drop_chance: 0.1, thin_chance: 0.05, swap_chance: 0.1}
