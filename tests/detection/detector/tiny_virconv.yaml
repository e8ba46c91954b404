# Two streams and two rounds. Nothing is mirrored or turned in its training, so the views are slight.
format: 1
extends: tiny_centers.yaml
data:
  fields: [x, y, z, intensity, source]
  virtual: {cell: 0.01, keep: 0.8}
model:
  virtual_stream: {nrconv: true, widths: [4, 8], depths: [1, 1], sites: divided, height: collapse, image: {cell: 8}, discard_input: 0.1}
  proposals: {training: {max_boxes: 48, max_kept: 16}, inference: {max_boxes: 48, max_kept: 16}}
  second_stage:
    type: virconv
    rounds: 2
    pooling: {grid: [3, 2, 2], levels: [2, 3], radii: [0.8, 1.6], reaches: [2, 2], neighbours: 6, width: 8, aligned: true}
    virtual_pooling: {grid: [2, 2, 1], levels: [2], radii: [0.8], reaches: [2], neighbours: 4, width: 4}
    parts: {side: 3, width: 4}
    views: {rotations: [0, 0], mirrored: [false, false], scales: [1, 1.001]}
    shared: [16]
    towers: [16]
    dropout: 0
    describe: true
    code_scale: 0.1
    jitter: {copies: 4}
    sampling: {count: 16}
decode: {blend: {score: 0.5}}
