# SS3D++ (Liu et al.): mines confident instances, from dense to sparse, and deletes whatever else might be one.
format: 1
method:
  name: ss3d++
  rounds: {count: 10, wait: 1}
  teacher:
    second_view: {scale: [0.8, 1.2]}
  miner: {type: curriculum, min_score: 0.85, fallback: [0.9, 0.7]}
  background: {min_share: 0.3}
