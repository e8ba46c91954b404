# CoIn, and then self-training on the boxes that four of six views of each scan agree on.
format: 1
extends: coin
method:
  name: coin++
  coin: {in_rounds: false}
  rounds: {count: 5, weigh_classes: true}
  teacher: {min_score: 0.05, fuse_views: true}
  miner: {type: fixed}
  background: {min_share: 0.3}
