// Files, digests, warnings and spelling.

#include <lode/engine/log.h>

#include <sys/resource.h>
#include <sys/stat.h>

#include <csignal>
#include <set>
#include <string>
#include <vector>

#include "engine/digest.h"
#include "engine/files.h"
#include "engine/spelling.h"
#include "support/errors.h"
#include "support/paths.h"

namespace lode::test {
namespace {

std::int64_t files_in(const std::filesystem::path& folder) {
  return std::distance(std::filesystem::directory_iterator(folder), {});
}

/// While it lives, writes past a size fail as they do on a full disk.
class FileSizeLimit {
 public:
  explicit FileSizeLimit(rlim_t bytes) : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
    getrlimit(RLIMIT_FSIZE, &previous_);
    const rlimit limit{bytes, previous_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  ~FileSizeLimit() {
    setrlimit(RLIMIT_FSIZE, &previous_);
    static_cast<void>(std::signal(SIGXFSZ, handler_));
  }
  FileSizeLimit(const FileSizeLimit&) = delete;
  FileSizeLimit& operator=(const FileSizeLimit&) = delete;

 private:
  void (*handler_)(int);
  rlimit previous_{};
};

TEST_CASE("a written file reads back, in folders made on the way, with nothing left beside it") {
  const TemporaryFolder folder;
  const std::filesystem::path path = folder / "a b/ü/file";
  for (const std::string& bytes : {std::string("x\0\r\n\xff", 5), std::string()}) {
    write_file(path, bytes);
    CHECK_EQ(read_file(path, 5), bytes);
  }
  CHECK_EQ(files_in(path.parent_path()), 1);
}

TEST_CASE("a write that runs out of space keeps the old content") {
  const TemporaryFolder folder;
  write_file(folder / "file", "old");
  check_error(
      [&] {
        const FileSizeLimit limit(100);
        write_file(folder / "file", std::string(1000, 'x'));
      },
      {"file: cannot write", "unchanged"});
  CHECK_EQ(read_file(folder / "file", 1000), "old");
  CHECK_EQ(files_in(folder.path()), 1);
}

TEST_CASE("a file that cannot be read or written is named with the cause") {
  const TemporaryFolder folder;
  write_file(folder / "ten", "0123456789");
  REQUIRE_EQ(mkfifo((folder / "pipe").c_str(), 0600), 0);
  check_error([&] { read_file(folder / "absent", 9); }, {"absent", "No such file"});
  check_error([&] { read_file(folder.path(), 9); }, {folder.path().native(), "a folder"});
  check_error([&] { read_file(folder / "pipe", 9); }, {"pipe", "not a regular file"});
  check_error([&] { read_file(folder / "ten", 9); }, {"ten", "10 bytes", "limit of 9"});
  check_error([&] { write_file(folder / "ten/inside", ""); }, {"ten", "cannot create the folder"});
}

TEST_CASE("a digest changes with any bit, the length and the seed") {
  const std::string zeros(21, '\0');
  CHECK_EQ(digest(zeros), digest(std::string(21, '\0')));
  std::set<std::uint64_t> seen{digest(zeros, 1)};
  for (std::size_t length = 0; length <= zeros.size(); ++length) seen.insert(digest(zeros.substr(0, length)));
  for (std::size_t bit = 0; bit < 8 * zeros.size(); ++bit) {
    std::string changed = zeros;
    changed[bit / 8] = static_cast<char>(1U << (bit % 8));
    seen.insert(digest(changed));
  }
  CHECK_EQ(seen.size(), 1 + 22 + 8 * 21);
  CHECK_NE(digest("c", digest("ab")), digest("bc", digest("a")));
}

TEST_CASE("warnings go to the innermost scope") {
  std::string heard;
  const WarningScope outer([&](std::string_view message) { heard.append("outer ").append(message); });
  {
    const WarningScope inner([&](std::string_view message) { heard.append("inner ").append(message); });
    warn("{first}, ");
  }
  warn("second");
  CHECK_EQ(heard, "inner {first}, outer second");
}

TEST_CASE("a slip suggests the nearest name, and a stranger none") {
  const std::vector<std::string> names{"epochs", "batch_size", "peak_rate"};
  CHECK_EQ(suggestion("Epocs", names), ". Did you mean 'epochs'?");
  CHECK_EQ(nearest_name("batch", names).value_or(""), "batch_size");
  CHECK_EQ(suggestion("momentum", names), "");
  CHECK_EQ(join(names), "epochs, batch_size, peak_rate");
}

}  // namespace
}  // namespace lode::test
