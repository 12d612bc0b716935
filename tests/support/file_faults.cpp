// Loaded with LD_PRELOAD, this gives the errors of a network file system or a failing disk. MFSS_FAULT names one, and a
// line on standard error counts each that was given.
#include <dlfcn.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <set>
#include <string>
#include <string_view>

namespace {

bool is_fault(std::string_view name) {
  const char* chosen = std::getenv("MFSS_FAULT");
  return chosen != nullptr && name == chosen;
}

int fail_with(int error) {
  std::fputs("fault given\n", stderr);
  errno = error;
  return -1;
}

/// Empty if it is no file of samples.
std::string sample_file(int descriptor) {
  std::array<char, 4096> path{};
  if (readlink(("/proc/self/fd/" + std::to_string(descriptor)).c_str(), path.data(), path.size() - 1) < 0) return {};
  return std::string_view(path.data()).find("/samples-L") == std::string_view::npos ? "" : path.data();
}

template <typename Function>
Function* systems(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the system's names are reserved ones
extern "C" int rename(const char* from, const char* to) noexcept {
  if (is_fault("rename refused")) return fail_with(EACCES);
  if (std::string_view(to).find("samples-L") != std::string_view::npos && is_fault("bad disk")) {
    if (truncate(from, 2000) == 0) fail_with(0);
  }
  const int status = systems<int(const char*, const char*)>("rename")(from, to);
  return status == 0 && is_fault("rename's reply lost") ? fail_with(ENOENT) : status;
}

extern "C" int fsync(int descriptor) {
  struct stat status{};
  if (is_fault("folder not flushed") && fstat(descriptor, &status) == 0 && S_ISDIR(status.st_mode))
    return fail_with(EIO);
  return systems<int(int)>("fsync")(descriptor);
}

extern "C" ssize_t pread(int descriptor, void* into, size_t bytes, off_t offset) {
  const std::string path = sample_file(descriptor);
  // A thread's first read of each file.
  thread_local std::set<std::string> seen;
  if (is_fault("stale handle") && !path.empty() && seen.insert(path).second) return fail_with(ESTALE);
  // At read number MFSS_FAULT_AT, another node packs the store and removes the open file.
  static std::atomic<long> reads = 0;
  const char* at = std::getenv("MFSS_FAULT_AT");
  const char* command = std::getenv("MFSS_FAULT_COMMAND");
  if (!path.empty() && at != nullptr && command != nullptr && ++reads == std::strtol(at, nullptr, 10)) {
    if (std::system(command) != 0) std::abort();  // NOLINT(bugprone-command-processor): the test's own command
    return is_fault("removed and cut short") ? fail_with(0) + 1 : fail_with(ESTALE);
  }
  return systems<ssize_t(int, void*, size_t, off_t)>("pread")(descriptor, into, bytes, offset);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
