#include "sites/pending.h"

#include <lode/engine/views.h>

namespace lode {

std::int64_t last_of(const Tensor& values) {
  return last_of_each({values}).front();
}

std::vector<std::int64_t> last_of_each(const std::vector<Tensor>& lists) {
  std::vector<Tensor> ends;
  for (const Tensor& list : lists) {
    if (list.count() > 0) ends.push_back(slice(list, 0, list.count() - 1, list.count()));
  }
  const std::vector<std::int32_t> found =
      ends.empty() ? std::vector<std::int32_t>() : concatenate(ends, 0).to_vector<std::int32_t>();
  std::vector<std::int64_t> numbers;
  auto next = found.begin();
  for (const Tensor& list : lists) numbers.push_back(list.count() > 0 ? *next++ : 0);
  return numbers;
}

}  // namespace lode
