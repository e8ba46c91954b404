# CoIn (Xia et al., ICCV 2023): contrastive losses, and no penalty on cells that look like the labelled objects.
format: 1
method:
  name: coin
  coin: {mccont: 0.5, lpcont: 0.5, inf_mining: true}
