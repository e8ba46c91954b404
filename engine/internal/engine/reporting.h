#pragma once

#include <lode/engine/log.h>

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace lode {

void report_status(const Reporter& reporter, std::string_view line);
void report_progress(const Reporter& reporter, const Progress& progress);

/// Begins a task. The result takes the number of frames that are done, and the reporter must outlive it.
std::function<void(std::int64_t)> report_frames(const Reporter& reporter, std::string task,
                                                std::int64_t frames);

/// "42 s", "12 min 5 s", "3 h 20 min".
std::string duration_text(double seconds);

}  // namespace lode
