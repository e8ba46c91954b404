#include <lode/engine/indexing.h>
#include <lode/engine/parallel_for.h>

#include "engine/profile.h"
#include "sites/site_set.h"
#include "sparse/discard.h"

namespace lode {
namespace {

struct DrawSurvivors {
  const std::int64_t* keys;
  double rate;
  RandomKey key;
  std::int32_t* stays;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    stays[row] = key.uniform(keys[row]) < rate ? 0 : 1;
  }
};

Runs survivors(const SiteSet& set, double rate, RandomKey key) {
  const ProfileScope profile("discard_sites", set.device());
  const Tensor stays = Tensor::empty({set.count()}, DType::int32, set.device());
  parallel_for(set.device(), set.count(),
               DrawSurvivors{set.keys.data<std::int64_t>(), rate, key, stays.data<std::int32_t>()});
  return collect_runs(set.keys, stays).get();
}

}  // namespace

SparseTensor discard_sites(const SparseTensor& x, double rate, RandomKey key) {
  require_consistent("discard_sites", x);
  const Runs kept = survivors(SiteSet::of(x.sites), rate, key);
  return {sites_from_keys(kept.keys, x.sites.batch_size(), x.sites.grid()),
          gather_rows(x.features, kept.starts)};
}

}  // namespace lode
