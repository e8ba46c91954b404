# casa-lite's three rounds, each in its own view, with a thin second stream for the virtual points.
format: 1
extends: casa-lite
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
    virtual_pooling: {grid: [4, 3, 2], levels: [3], radii: [0.9], reaches: [2], aligned: true}
    views: {rotations: [0, 0, 0.1], mirrored: [false, true, false], scales: [1, 1, 1.02]}
    loss: {branches: 0.25}
augment:
  pyramids: {drop_chance: 0.1, thin_chance: 0.05, swap_chance: 0.1}
