# The recommended method: SS3D++'s reliable background, with boxes fused from several views and mined anew each round.
format: 1
method:
  name: lode
  burn_in: {repeats: 5}
  rounds: {count: 4, renew: true, weigh_classes: true}
  teacher: {min_score: 0.05, fuse_views: true}
  miner: {type: tracks}
  background: {min_share: 0.3, margin: 0.1}
