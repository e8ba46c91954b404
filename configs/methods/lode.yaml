# The recommended method: SS3D++'s reliable background, with boxes fused from several views and mined anew each round.
format: 1
method:
  name: lode
  rounds: {count: 4, renew: true}
  teacher: {min_score: 0.1, fuse_views: true}
  miner: {type: fixed, min_score: [0.3]}
  background: {min_score: 0.02}
