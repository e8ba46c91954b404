# HSSDA (Liu et al., CVPR 2023): three levels of supervision from a teacher, and shuffled scenes for the student.
format: 1
method:
  name: hssda
  burn_in: {repeats: 5}
  rounds: {count: 16}
  miner: {type: dual_thresholds, breaks: jenks}
  background: {min_score: 0.1, max_overlap: 0, each_step: true}
  shuffle: {enabled: true}
