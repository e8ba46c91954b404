# VirConv-S (Wu et al., CVPR 2023): labels the unlabelled scans once, with its surest boxes, and trains on briefly.
format: 1
method:
  name: virconv-s
  rounds: {count: 1, length: 0.17, rate: 0.5, paste_mined: false}
  teacher: {min_score: 0.05, fuse_views: true}
  miner: {type: fixed, first_min_score: [0.9]}
  # The objects that it does not mine must not be learnt as background.
  background: {min_share: 0.3}
