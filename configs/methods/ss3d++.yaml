# SS3D++ (Liu et al.): mines confident instances, from dense to sparse, and deletes whatever else might be one.
format: 1
method:
  name: ss3d++
  burn_in: {repeats: 5}
  rounds: {count: 10, wait: 1, weigh_classes: true}
  teacher: {min_score: 0.05}
  miner: {type: curriculum, density_until: 0.4}
  background: {min_share: 0.3}
