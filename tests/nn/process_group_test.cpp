// Threads stand in for the processes here. tests/apps/team_test.cpp has real ones.

#include <doctest/doctest.h>
#include <lode/engine/autograd.h>
#include <lode/engine/ops.h>
#include <lode/nn/layers.h>

#include <algorithm>
#include <barrier>
#include <future>

#include "distributed/ordered_sum.h"
#include "nn/micro_batches.h"
#include "support/errors.h"

namespace lode {
namespace {

using Floats = std::vector<float>;

struct Meeting {
  explicit Meeting(int size) : offers(size), barrier(size) {}

  std::vector<std::span<const std::byte>> offers;
  std::barrier<> barrier;
};

class ThreadTransport final : public Transport {
 public:
  ThreadTransport(Meeting& meeting, int rank) : meeting_(meeting), rank_(rank) {}

  int rank() const override { return rank_; }
  int size() const override { return static_cast<int>(meeting_.offers.size()); }
  std::size_t bytes_received() const { return bytes_received_; }

  void broadcast(std::span<std::byte> bytes, int root) override {
    offer(bytes, [&](int peer, auto offered) {
      if (peer == root && peer != rank_) take(peer, offered, bytes);
    });
  }
  void all_gather(std::span<const std::byte> own, std::span<std::byte> all) override {
    offer(own, [&](int peer, auto offered) { take(peer, offered, all.subspan(peer * own.size())); });
  }
  void all_to_all(std::span<const std::byte> outgoing, std::span<std::byte> incoming) override {
    const std::size_t part = outgoing.size() / size();
    offer(outgoing, [&](int peer, auto offered) {
      take(peer, offered.subspan(rank_ * part, part), incoming.subspan(peer * part));
    });
  }

 private:
  template <class Reader>
  void offer(std::span<const std::byte> bytes, const Reader& read) {
    meeting_.offers[rank_] = bytes;
    meeting_.barrier.arrive_and_wait();
    for (int peer = 0; peer < size(); ++peer) read(peer, meeting_.offers[peer]);
    meeting_.barrier.arrive_and_wait();
  }
  void take(int peer, std::span<const std::byte> source, std::span<std::byte> target) {
    std::ranges::copy(source, target.begin());
    if (peer != rank_) bytes_received_ += source.size();
  }

  Meeting& meeting_;
  int rank_;
  std::size_t bytes_received_ = 0;
};

/// Runs the work in each member of a group. Returns the bytes that the main process received.
std::size_t in_team_of(int size, const std::function<void(const ProcessGroup&)>& work) {
  Meeting meeting(size);
  std::vector<std::shared_ptr<ThreadTransport>> transports;
  std::vector<std::future<void>> members;
  for (int rank = 0; rank < size; ++rank) {
    transports.push_back(std::make_shared<ThreadTransport>(meeting, rank));
    members.push_back(std::async(std::launch::async, work, ProcessGroup(transports.back(), {})));
  }
  for (std::future<void>& member : members) member.get();
  return transports.front()->bytes_received();
}

TEST_CASE("a process group agrees on votes, and on what one member says") {
  in_team_of(3, [](const ProcessGroup& group) {
    CHECK(group.any(group.rank() == 2));
    CHECK_FALSE(group.any(false));
    CHECK(group.from(1, std::string(group.rank() * 3 + 1, 'a')) == "aaaa");
    CHECK(group.from_main(group.is_main() ? "" : "ignored") == "");
  });
}

TEST_CASE(
    "a process group completes lists that its members made, also if they are empty or fewer than the "
    "members") {
  using Lists = std::vector<std::vector<double>>;
  for (const Lists& whole : {Lists{{1, 2}, {}, {3}, {}, {4, 5, 6}}, Lists{{7}}, Lists{}}) {
    in_team_of(3, [&](const ProcessGroup& group) {
      Lists lists(whole.size());
      for (std::int64_t item = 0; item < std::ssize(whole); ++item) {
        if (group.owns(item)) lists[item] = whole[item];
      }
      group.share(lists);
      CHECK(lists == whole);
    });
  }
}

TEST_CASE("an ordered sum has the bits of a plain loop, for any process group and any buckets") {
  constexpr int kTerms = 6;
  constexpr int kValues = 23;
  RandomStream random(RandomKey(3));
  std::vector<Floats> terms(kTerms, Floats(kValues));
  for (Floats& term : terms) {
    for (float& value : term) value = (static_cast<float>(random.below(2001)) - 1000) / 7;
  }
  Floats forwards(kValues);
  Floats backwards(kValues);
  for (int term = 0; term < kTerms; ++term) {
    std::ranges::transform(forwards, terms[term], forwards.begin(), std::plus());
    std::ranges::transform(backwards, terms[kTerms - 1 - term], backwards.begin(), std::plus());
  }
  REQUIRE(forwards != backwards);

  for (const int size : {1, 2, 3, 6}) {
    for (const std::int64_t bucket : {1, 7, 1000}) {
      in_team_of(size, [&](const ProcessGroup& group) {
        OrderedSum sum(group, bucket);
        for (int term = group.rank(); term < kTerms; term += size) {
          const Tensor values = Tensor::from(terms[term], {kValues});
          sum.add({reshape(slice(values, 0, 0, 20), {4, 5}), Tensor::zeros({0}), slice(values, 0, 20, 23)});
        }
        const std::vector<Tensor> total = sum.total();
        CHECK(total[0].shape() == Dims{4, 5});
        CHECK(concatenate({reshape(total[0], {20}), total[1], total[2]}, 0).to_vector<float>() == forwards);
      });
    }
  }
}

TEST_CASE("an ordered sum moves (size - 1) / size of a term for each turn, and once more for the total") {
  const std::size_t received = in_team_of(4, [](const ProcessGroup& group) {
    OrderedSum sum(group, 64);
    for (int turn = 0; turn < 2; ++turn) sum.add({Tensor::zeros({1000})});
    sum.total();
  });
  CHECK(received == 3 * 750 * sizeof(float));
}

TEST_CASE("micro-batches add their gradients, and move each running statistic twice by their mean") {
  for (const int size : {1, 2}) {
    in_team_of(size, [](const ProcessGroup& group) {
      BatchNorm norm(1, {.momentum = 0.5});
      norm.initialize(RandomKey(0));
      // Their means are 2 and 10, and their variances 2 and 18.
      const std::vector<Floats> batches = {{1, 3}, {7, 13}};
      run_micro_batches(norm, 2, group, [&](std::int64_t number) {
        backward(sum(norm.forward(Tensor::from(batches[number], {2, 1}))) * static_cast<double>(number + 1));
      });
      CHECK(norm.parameters().at("bias").grad().item() == 2 * 1 + 2 * 2);
      CHECK(norm.buffers().at("running_mean").item() == 0.25 * 0 + 0.75 * 6);
      CHECK(norm.buffers().at("running_var").item() == 0.25 * 1 + 0.75 * 10);
    });
  }
}

TEST_CASE("micro-batches that a process group cannot share evenly are refused") {
  in_team_of(2, [](const ProcessGroup& group) {
    test::check_error([&] { run_micro_batches(BatchNorm(1), 3, group, [](std::int64_t) {}); },
                      {"3 micro-batches", "2 processes"});
  });
}

}  // namespace
}  // namespace lode
