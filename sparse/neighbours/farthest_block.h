#pragma once

// Farthest-point sampling on a GPU, with a block for each frame. It needs no branches, since each thread
// tests leaves of its own. A warp then updates those of its leaves that may change, with a lane for each
// point.

#include <lode/engine/detail/cuda_launch.h>

#include "engine/cuda_warp.h"
#include "neighbours/farthest_tree.h"

namespace lode::farthest {

namespace warp = cuda::warp;
static_assert(kLeafPoints == warp::kLanes);

struct SampleInBlock {
  static constexpr int kThreads = 512;
  static constexpr int kWarps = kThreads / warp::kLanes;
  /// Samples use the two rows in turn, so that one barrier for each is enough.
  struct Shared {
    Claim best_of_warp[2][kWarps];
  };

  Frames frames;

  /// A lane's leaf among kThreads. Neighbouring leaves change together, so they go to different warps.
  __device__ static int leaf_of(int lane) { return lane * kWarps + warp::number(); }

  __device__ static void build_leaves(const Tree& tree) {
    for (std::int64_t leaf = leaf_of(warp::lane()); leaf < tree.leaf_count(); leaf += kThreads) {
      Node node = Node::empty();
      for (std::int64_t index = leaf * kLeafPoints; index < tree.end_of(leaf); ++index)
        node.take(tree.points[index].position, tree.points[index].claim());
      tree.leaves[leaf] = node;
    }
  }

  __device__ static Claim best_of_warp(const Tree& tree) {
    Claim best = {0};
    for (std::int64_t leaf = leaf_of(warp::lane()); leaf < tree.leaf_count(); leaf += kThreads)
      best.raise_to(tree.leaves[leaf].best);
    return {warp::maximum(best.bits)};
  }

  /// Takes a sample into account in this warp's leaves. Returns whether any may have changed.
  __device__ static bool update(const Tree& tree, Position sample) {
    bool has_changed = false;
    for (std::int64_t first = 0; first < tree.leaf_count(); first += kThreads) {
      const std::int64_t own = first + leaf_of(warp::lane());
      unsigned owners = warp::vote(own < tree.leaf_count() && tree.leaves[own].may_change(sample));
      for (; owners != 0; owners &= owners - 1) {
        const std::int64_t leaf = first + leaf_of(warp::lowest_bit(owners));
        const std::int64_t index = leaf * kLeafPoints + warp::lane();
        const Claim best = {warp::maximum(index < tree.size ? tree.points[index].update(sample).bits : 0)};
        if (leaf == own) tree.leaves[own].best = best;
        has_changed = true;
      }
    }
    return has_changed;
  }

  __device__ void operator()() const {
    const Tree tree = frames.tree(blockIdx.x);
    std::int32_t* const list = frames.list(blockIdx.x);
    const std::int64_t count = frames.count(blockIdx.x);
    build_leaves(tree);
    Claim own = best_of_warp(tree);
    for (std::int64_t taken = 0; taken < count && taken < tree.size; ++taken) {
      auto& claims = cuda::shared<Shared>().best_of_warp[taken % 2];
      if (warp::lane() == 0) claims[warp::number()] = own;
      __syncthreads();
      Claim best = {0};
      for (const Claim claim : claims) best.raise_to(claim);
      if (threadIdx.x == 0) list[taken] = best.row();
      if (update(tree, frames.positions[best.row()])) own = best_of_warp(tree);
    }
    __syncthreads();
    for (std::int64_t slot = tree.size + threadIdx.x; slot < count; slot += kThreads)
      list[slot] = tree.size == 0 ? -1 : list[slot % tree.size];
  }
};

}  // namespace lode::farthest
