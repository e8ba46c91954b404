#include "nn/process_group.h"

#include <algorithm>

#include "engine/check.h"
#include "engine/gpu_links.h"
#include "engine/profile.h"

namespace lode {
namespace {

Tensor sendable(const Tensor& values) {
  require(values.rank() == 1 && values.dtype() == DType::float32,
          "a process group exchanges only float32 vectors, not {} {}", name_of(values.dtype()),
          values.shape().text());
  return values.detach().contiguous();
}

std::span<std::byte> host_bytes(const Tensor& values) {
  return std::as_writable_bytes(std::span(values.data<float>(), values.count()));
}

}  // namespace

ProcessGroup::ProcessGroup(std::shared_ptr<Transport> transport, Device device)
    : transport_(std::move(transport)), rank_(transport_->rank()), size_(transport_->size()) {
  if (size_ == 1 || device.kind == Device::Kind::cpu || !has_gpu_links()) return;
  gpu_links_ = join_gpus(from_main(is_main() ? new_gpu_invitation() : ""), rank_, size_, device);
}

bool ProcessGroup::any(bool own) const {
  if (size_ == 1) return own;
  const auto vote = static_cast<std::byte>(own);
  std::vector<std::byte> votes(size_);
  transport_->all_gather({&vote, 1}, votes);
  return std::ranges::count(votes, std::byte{1}) > 0;
}

std::string ProcessGroup::from(int rank, std::string own) const {
  if (size_ == 1) return own;
  std::uint64_t length = own.size();
  transport_->broadcast(std::as_writable_bytes(std::span(&length, 1)), rank);
  own.resize(length);
  transport_->broadcast(std::as_writable_bytes(std::span(own)), rank);
  return own;
}

Tensor ProcessGroup::all_gather(const Tensor& own) const {
  Tensor values = sendable(own);
  if (size_ == 1) return values;
  const ProfileScope profile("all_gather", own.device());
  const Tensor all =
      Tensor::empty({size_ * own.count()}, DType::float32, gpu_links_ ? own.device() : Device());
  if (gpu_links_) {
    gpu_links_->all_gather(values, all);
  } else {
    transport_->all_gather(host_bytes(values.to(Device())), host_bytes(all));
  }
  return all.to(own.device());
}

Tensor ProcessGroup::all_to_all(const Tensor& outgoing) const {
  Tensor values = sendable(outgoing);
  require(values.count() % size_ == 0, "all_to_all: {} values cannot be shared evenly among {} processes",
          values.count(), size_);
  if (size_ == 1) return values;
  const ProfileScope profile("all_to_all", values.device());
  const Tensor incoming =
      Tensor::empty(values.shape(), DType::float32, gpu_links_ ? values.device() : Device());
  if (gpu_links_) {
    gpu_links_->all_to_all(values, incoming);
  } else {
    transport_->all_to_all(host_bytes(values.to(Device())), host_bytes(incoming));
  }
  return incoming.to(values.device());
}

}  // namespace lode
