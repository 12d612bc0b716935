#include "host/store/shared_folder.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>

#include "host/store/atomic_file.hpp"

namespace mfss {
namespace {

constexpr const char* kMergeMark = ".mfss-merged";

}  // namespace

bool means_stale(int error_number) { return error_number == ENOENT || error_number == ESTALE; }

bool is_gone(const std::filesystem::path& path) {
  struct stat status{};
  // NFS forgets a stale name when it reports it, so the second answer is the server's.
  for (int attempt = 0; attempt < 2; ++attempt) {
    if (lstat(path.c_str(), &status) == 0 || !means_stale(errno)) return false;
  }
  return true;
}

std::string read_merge_mark(const std::filesystem::path& folder) {
  std::string mark;
  std::ifstream(folder / kMergeMark) >> mark;
  return mark;
}

void change_merge_mark(const std::filesystem::path& folder) { write_atomically(folder / kMergeMark, unique_token()); }

int sync_folder(const std::filesystem::path& folder) {
  const int directory = open(folder.c_str(), O_RDONLY | O_CLOEXEC);
  if (directory < 0) return errno;
  const int error = fsync(directory) == 0 ? 0 : errno;
  close(directory);
  return error == EINVAL || error == ENOTSUP || error == ENOSYS ? 0 : error;
}

}  // namespace mfss
