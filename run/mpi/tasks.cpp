#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <thread>

#include "host/base/errors.hpp"
#include "host/store/atomic_file.hpp"
#include "run/hardware/resources.hpp"
#include "run/mpi/launch.hpp"

namespace mfss::mpi {
namespace {

/// How the tasks with one campaign learn of each other: by locks on two bytes of an empty file in the store. The system
/// frees the locks of a task that dies.
class MeetingPoint {
 public:
  MeetingPoint(const std::filesystem::path& folder, const std::string& campaign)
      : file_(open((folder / fmt::format(".mfss-tasks-{:016x}", std::hash<std::string>()(campaign))).c_str(),
                   O_RDWR | O_CREAT | O_CLOEXEC, 0666)) {}
  MeetingPoint(const MeetingPoint&) = delete;
  MeetingPoint& operator=(const MeetingPoint&) = delete;
  ~MeetingPoint() { close(file_); }

  /// False if the file system has no locks.
  [[nodiscard]] bool arrive() const { return lock(F_RDLCK, kPresent, 1); }
  /// False while another task does the rest.
  [[nodiscard]] bool begin_shard() const { return lock(F_RDLCK, kWorking, 1); }
  /// Leaves, and returns whether this task is now the one to do the rest.
  [[nodiscard]] bool end_shard() const {
    return lock(F_UNLCK, kPresent, 2) && !others_are_present() && lock(F_WRLCK, kWorking, 1);
  }
  [[nodiscard]] bool others_are_present() const {
    struct flock wish = request(F_WRLCK, kPresent, 1);
    return fcntl(file_, F_GETLK, &wish) == 0 && wish.l_type != F_UNLCK;
  }

 private:
  static constexpr int kPresent = 0, kWorking = 1;

  static struct flock request(short type, int first, int bytes) {
    struct flock wish{};
    wish.l_type = type;
    wish.l_whence = SEEK_SET;
    wish.l_start = first;
    wish.l_len = bytes;
    return wish;
  }

  [[nodiscard]] bool lock(short type, int first, int bytes) const {
    struct flock wish = request(type, first, bytes);
    return fcntl(file_, F_SETLK, &wish) == 0;
  }

  int file_;
};

NodeShare share_of_node(const LaunchedTask& task) {
  NodeShare share{
      .processes = task.count_on_node, .gpu_sharers = task.count_on_node, .gpu_position = task.rank_on_node};
  // A launcher that binds its tasks to cores has shared them out already.
  if (allowed_cores().size() >= std::thread::hardware_concurrency())
    share.cores = std::max(1, available_cores() / task.count_on_node);
  return share;
}

}  // namespace

RunSummary run_as_task(const Campaign& campaign, RunOptions options, const LaunchedTask& task) {
  const std::string mismatch = fmt::format(
      "the launcher started {} tasks, but does not match the MPI that mfss was built with, if any", task.count);
  if (!task.rank) {
    throw bad_input(
        "{}, and does not say which task this is. Each would compute the whole campaign; use that "
        "MPI's own mpirun, or `srun --mpi=pmix`, or give each task its own {}",
        mismatch, setting("shard"));
  }
  if (options.notify)
    options.notify(fmt::format("{}; so this task takes {} {}/{}", mismatch, setting("shard"), *task.rank, task.count));
  options.shard = {static_cast<std::uint64_t>(*task.rank), static_cast<std::uint64_t>(task.count)};
  options.hardware.share = share_of_node(task);
  // One limit for the shard and the rest together.
  const auto must_stop = [stop = options.stop, limit = options.time_limit, start = std::chrono::steady_clock::now()] {
    return (stop && stop()) ||
           (limit && std::chrono::steady_clock::now() - start > std::chrono::duration<double>(*limit));
  };
  options.stop = must_stop;

  prepare_folder(options.out);
  const MeetingPoint meeting(options.out, campaign.text);
  if (!meeting.arrive()) return run(campaign, options);
  while (!meeting.begin_shard() && !must_stop()) std::this_thread::sleep_for(std::chrono::milliseconds(20));
  Campaign without_fits = campaign;
  without_fits.fits.clear();
  RunSummary own = run(without_fits, options);
  if (own.stopped || !meeting.end_shard()) return own;

  // A task that starts late gets its shard back, and then does the rest in its turn.
  bool gave_way = false;
  options.stop = [&] { return must_stop() || (gave_way = gave_way || meeting.others_are_present()); };
  options.shard = {};
  RunSummary rest = run(campaign, options);
  rest.computed += own.computed;
  rest.stopped = rest.stopped && !gave_way;
  return rest;
}

}  // namespace mfss::mpi
