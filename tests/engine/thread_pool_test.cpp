#include "../../engine/runtime/thread_pool.h"

#include <doctest/doctest.h>
#include <lode/engine/detail/threads.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <latch>

#include "engine/background.h"
#include "support/devices.h"
#include "support/paths.h"

namespace lode {
namespace {

TEST_CASE("the pool runs work on as many threads at once as it is asked to, also after they fell asleep") {
  ThreadPool pool;
  for (const int count : {3, 1, 4, 2}) {
    std::latch all_there(count);
    std::atomic<unsigned> seats = 0;
    std::atomic<int> nested_calls = 0;
    pool.run(count, [&](int seat) {
      all_there.arrive_and_wait();
      seats += 1U << static_cast<unsigned>(seat);
      if (seat > 0) std::this_thread::sleep_for(std::chrono::milliseconds(5));
      pool.run(count, [&](int /*seat*/) { ++nested_calls; });
    });
    CHECK(seats == (1U << static_cast<unsigned>(count)) - 1);
    CHECK(nested_calls == count);
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
}

TEST_CASE("each task runs once, while several threads give tasks to more helpers than there are shares") {
  for (const int threads : {2, 70}) {
    const test::ThreadCountScope scope(threads);
    std::atomic<std::int64_t> wrong = 0;
    const auto give_tasks = [&] {
      for (std::int64_t count = 0; count < 300; ++count) {
        std::vector<int> calls(count);
        parallel_tasks(count, [&](std::int64_t index) { ++calls[index]; });
        wrong += calls == std::vector(count, 1) ? 0 : 1;
      }
    };
    std::jthread other(give_tasks);
    give_tasks();
    other.join();
    CHECK(wrong == 0);
  }
}

/// Two tasks that can end only if they run at the same time.
void meet_a_helper() {
  std::latch both(2);
  parallel_tasks(2, [&](std::int64_t /*index*/) { both.arrive_and_wait(); });
}

// GCC's AddressSanitizer does not guard its allocator against a fork. If a helper is just starting, the child
// inherits a lock that nobody will release.
TEST_CASE("a forked child computes on threads of its own, and so does its parent afterwards" *
          doctest::skip(test::skips(test::kSanitized, "under the sanitizers", "threads in a forked child"))) {
  const test::ThreadCountScope threads(2);
  meet_a_helper();
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);  // Ends a child that hangs.
    meet_a_helper();
    _exit(7);
  }
  int status = 0;
  waitpid(child, &status, 0);
  CHECK((WIFEXITED(status) && WEXITSTATUS(status) == 7));
  meet_a_helper();
}

TEST_CASE("background work keeps its tasks on its own thread") {
  const test::ThreadCountScope threads(4);
  const BackgroundScope background;
  std::vector<std::thread::id> workers(20);
  parallel_tasks(std::ssize(workers), [&](std::int64_t index) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    workers[index] = std::this_thread::get_id();
  });
  CHECK(workers == std::vector(20, std::this_thread::get_id()));
}

}  // namespace
}  // namespace lode
