# VirConv-T (Wu et al., CVPR 2023) at the size and schedule of its authors' KITTI model: cars only, on 8 devices of 2 frames.
format: 1
extends: virconv-l
data:
  intensity_scale: 10
  virtual: {colour_scale: 85}
model:
  voxels: {max_in_training: 16000}
  sparse: {nrconv: false, depths: [1, 2, 2, 2], discard: 0}
  virtual_stream: {nrconv: true, widths: [16, 32, 64, 64], depths: [2, 2, 2, 2], discard_input: 0.15, discard: 0.15}
  second_stage:
    rounds: 3
    parts: {side: 7}
    # Lode mirrors before it turns, so the second turn has the other sign than in the authors' recipe.
    views: {rotations: [0.3, -0.3, 0], mirrored: [false, true, true], scales: [0.98, 1.02, 1]}
    targets:
      foreground: [0.45, 0.5, 0.55]
      classes:
        Car: {foreground: [0.5, 0.55, 0.6]}
decode:
  min_score: 0.4
  vote_overlap: 0.9
augment:
  global: {shift: 0.29, shift_z: 0.06}
train:
  epochs: 60
  learning_rate: 0.02
