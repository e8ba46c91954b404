#pragma once

// What `lode selftest` does: it holds a device, in the present precision, to the CPU.

#include <lode/engine/precision.h>

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "selftest/case.h"

namespace lode::selftest {

class Comparison {
 public:
  struct Row {
    std::int64_t cases = 0;
    /// Of the case that came nearest to its tolerance.
    double difference = 0;
    double tolerance = 1;
    bool repeats = true;

    bool passes() const { return difference <= tolerance && repeats; }
  };

  explicit Comparison(Device device);

  void add_operation(const Case& description);
  /// A training step and a detection, and on a GPU whether cuDNN took part in them.
  void add_training();

  const std::map<std::string, Row>& rows() const { return rows_; }
  std::int64_t failures() const;
  std::string table() const;

 private:
  void note(std::string_view title, std::string_view problem);

  Device device_;
  std::string device_text_;
  Precision precision_;
  std::map<std::string, Row> rows_;
  std::string notes_;
  int noted_ = 0;
};

}  // namespace lode::selftest
