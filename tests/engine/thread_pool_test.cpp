#include "../../engine/runtime/thread_pool.h"

#include <doctest/doctest.h>

#include <atomic>
#include <latch>

namespace lode {
namespace {

TEST_CASE("the pool of a static build runs work on as many threads at once as it is asked to") {
  ThreadPool pool;
  for (const int count : {3, 1, 4, 2}) {
    std::latch all_there(count);
    std::atomic<int> calls = 0;
    std::atomic<int> nested_calls = 0;
    pool.run(count, [&] {
      all_there.arrive_and_wait();
      ++calls;
      pool.run(count, [&] { ++nested_calls; });
    });
    CHECK(calls == count);
    CHECK(nested_calls == count);
  }
}

}  // namespace
}  // namespace lode
