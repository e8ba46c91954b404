// The module, its errors and warnings, and what holds for the whole process.

#include <lode/apps/cli.h>
#include <lode/engine/log.h>
#include <lode/engine/precision.h>

#include <mutex>

#include "bindings.h"

namespace lode::python {
namespace {

/// Any thread may warn, also while another holds the GIL and waits for it. So Python fetches them later.
class Warnings {
 public:
  std::vector<std::string> take() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(messages_, {});
  }

 private:
  std::mutex mutex_;
  std::vector<std::string> messages_;
  WarningScope scope_{[this](std::string_view message) {
    const std::scoped_lock lock(mutex_);
    messages_.emplace_back(message);
  }};
};

void raise(const char* type, const Error& error) {
  PyErr_SetObject(nb::module_::import_("lode._messages").attr(type).ptr(), text(error.what()).ptr());
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const UsageError& error) {
    raise("UsageError", error);
  } catch (const Error& error) {
    raise("Error", error);
  } catch (const std::filesystem::filesystem_error& error) {
    raise("Error", Error(error.what()));
  }
}

void choose_precision(const std::string& name) {
  for (const Precision each : {Precision::float32, Precision::tf32, Precision::bf16}) {
    if (name_of(each) == name) return set_precision(each);
  }
  throw UsageError("the precision '" + name + "' is not one of float32, tf32, bf16");
}

int run_command(const std::vector<Path>& words) {
  std::vector<const char*> arguments = {"lode"};
  for (const Path& word : words) arguments.push_back(word.c_str());
  // The command's options last only as long as it does.
  const Precision precision_before = precision();
  const int threads_before = thread_count();
  const int code = run_cli(static_cast<int>(arguments.size()), arguments.data());
  set_precision(precision_before);
  set_thread_count(threads_before);
  std::fflush(stdout);
  return code;
}

void bind_process(nb::module_& module) {
  static Warnings* const warnings = new Warnings;  // A thread may still warn while the process ends.
  module.def("take_warnings", [] { return texts(warnings->take()); });
  module.def("run_cli", run_command, Unlocked());
  module.def("set_shipped_models_folder", set_shipped_models_folder);
  module.def("shipped_models", shipped_models);
  module.def("thread_count", thread_count);
  module.def("set_thread_count", set_thread_count);
  module.def("set_precision", choose_precision);
}

}  // namespace

nb::str text(std::string_view bytes) {
  // NOLINTNEXTLINE(bugprone-suspicious-stringview-data-usage): the size goes with it.
  PyObject* const decoded = PyUnicode_DecodeUTF8(bytes.data(), std::ssize(bytes), "surrogateescape");
  if (decoded == nullptr) throw nb::python_error();
  return nb::steal<nb::str>(decoded);
}

nb::list texts(std::span<const std::string> list) {
  nb::list all;
  for (const std::string& each : list) all.append(text(each));
  return all;
}

Device usable_device(const std::string& name) {
  const Device device = Device::parse(name);
  require_available(device, precision());
  return device;
}

Kept keep(nb::object object) {
  return {new nb::object(std::move(object)), [](const nb::object* kept) {
            const nb::gil_scoped_acquire locked;
            delete kept;
          }};
}

}  // namespace lode::python

NB_MODULE(_core, module) {  // NOLINT(readability-identifier-naming, performance-unnecessary-value-param)
  namespace python = lode::python;
  nanobind::set_leak_warnings(false);
  nanobind::register_exception_translator(python::translate);
  python::bind_process(module);
  python::bind_tensors(module);
  python::bind_data(module);
  python::bind_runs(module);
  python::bind_parts(module);
}
