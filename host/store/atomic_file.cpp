#include "host/store/atomic_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <random>
#include <stdexcept>
#include <system_error>

#include "host/store/shared_folder.hpp"

namespace mfss {
namespace {

/// Returns errno, or zero.
int write_new_file(const std::filesystem::path& path, std::string_view bytes) {
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (file < 0) return errno;
  int error = 0;
  while (!bytes.empty() && error == 0) {
    const ssize_t written = write(file, bytes.data(), bytes.size());
    if (written >= 0) bytes.remove_prefix(written);
    if (written < 0 && errno != EINTR) error = errno;
  }
  if (error == 0 && fsync(file) != 0) error = errno;
  if (close(file) != 0 && error == 0) error = errno;
  return error;
}

std::filesystem::path temporary_in(const std::filesystem::path& folder) {
  return folder / fmt::format(".mfss-{}.tmp", unique_token());
}

bool holds(const std::filesystem::path& path, std::string_view bytes) {
  std::string found(bytes.size() + 1, '\0');
  found.resize(std::ifstream(path, std::ios::binary).read(found.data(), std::ssize(found)).gcount());
  return found == bytes && !is_gone(path);
}

/// Returns errno, or zero.
int write_and_rename(const std::filesystem::path& temporary, const std::filesystem::path& path,
                     std::string_view bytes) {
  int error = write_new_file(temporary, bytes);
  if (error == 0 && rename(temporary.c_str(), path.c_str()) != 0) {
    error = errno;
    // If NFS loses the server's reply it asks again, and reports that the second attempt failed.
    if (is_gone(temporary) && holds(path, bytes)) return 0;
  }
  if (error != 0) unlink(temporary.c_str());
  return error;
}

}  // namespace

std::string unique_token() {
  std::random_device entropy;
  return fmt::format("{:08x}{:08x}", entropy(), entropy());
}

void write_atomically(const std::filesystem::path& path, std::string_view bytes) {
  const std::filesystem::path folder = path.has_parent_path() ? path.parent_path() : ".";
  if (std::error_code ignored; std::filesystem::is_other(path, ignored)) {
    throw std::runtime_error(fmt::format("cannot write {}: it is not an ordinary file", path.string()));
  }
  int error = write_and_rename(temporary_in(folder), path, bytes);
  // Another node may have replaced or packed the file before it could be compared.
  for (int again = 0; again < 3 && means_stale(error); ++again)
    error = write_and_rename(temporary_in(folder), path, bytes);
  if (error != 0)
    throw std::runtime_error(fmt::format("cannot write {}: {}", path.string(), std::generic_category().message(error)));
  sync_folder(folder);  // the file is whole even if this fails
}

void prepare_folder(const std::filesystem::path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (!error) {
    const std::filesystem::path trial = temporary_in(folder);
    error.assign(write_new_file(trial, "trial"), std::generic_category());
    unlink(trial.c_str());
  }
  if (error) throw std::runtime_error(fmt::format("cannot write in {}: {}", folder.string(), error.message()));
}

}  // namespace mfss
