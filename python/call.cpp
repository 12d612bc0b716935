#include "call.hpp"
#include "run/jobs/run_output.hpp"

namespace mfss::python {
namespace {

namespace nb = nanobind;

/// A terminal or a notebook, which can both redraw a line.
bool is_interactive() {
  const nb::module_ sys = nb::module_::import_("sys");
  const nb::object errors = sys.attr("stderr");
  return nb::cast<nb::dict>(sys.attr("modules")).contains("ipykernel") ||
         (nb::hasattr(errors, "isatty") && nb::cast<bool>(errors.attr("isatty")()));
}

}  // namespace

Call::Call(bool verbose) : verbose_(verbose), interactive_(verbose && is_interactive()) {}

void Call::with_python(const std::function<void()>& action) {
  const nb::gil_scoped_acquire acquire;
  try {
    action();
  } catch (const nb::python_error&) {
    keep_exception();
  }
}

void Call::keep_exception() {
  if (!stopping_.exchange(true)) raised_ = std::current_exception();
}

void Call::say(const std::string& text) {
  with_python([&] {
    const nb::object errors = nb::module_::import_("sys").attr("stderr");
    if (errors.is_none()) return;
    errors.attr("write")(nb::steal(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace")));
    errors.attr("flush")();
  });
}

std::function<bool()> Call::stop() {
  return [this] {
    if (std::this_thread::get_id() == caller_ && std::chrono::steady_clock::now() >= next_look_) {
      next_look_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(50);
      with_python([] {
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
      });
    }
    return stopping_.load();
  };
}

Notify Call::notify() {
  return [this](const std::string& message) { write("mfss: " + message + "\n"); };
}

std::function<void(const Progress&)> Call::progress() {
  return ProgressDisplay([this](const std::string& text) { write(text); }, interactive_);
}

Store Call::open(const std::filesystem::path& folder, bool verify) {
  return Store(folder, verify, [must_stop = stop()] {
    if (must_stop()) throw Stopped();
  });
}

}  // namespace mfss::python
