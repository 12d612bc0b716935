#include <stdexcept>

#include "run/ranks/ranks.hpp"

namespace mfss {
namespace {

template <typename... Plain>
void put(std::string& bytes, const Plain&... values) {
  static_assert((std::is_trivially_copyable_v<Plain> && ...));
  (bytes.append(reinterpret_cast<const char*>(&values), sizeof(values)), ...);
}

std::string_view take_bytes(std::string_view& bytes, std::size_t count) {
  if (count > bytes.size()) throw std::runtime_error("the ranks do not all run the same version of mfss");
  const std::string_view taken = bytes.substr(0, count);
  bytes.remove_prefix(count);
  return taken;
}

template <typename... Plain>
void take(std::string_view& bytes, Plain&... values) {
  (take_bytes(bytes, sizeof(values)).copy(reinterpret_cast<char*>(&values), sizeof(values)), ...);
}

}  // namespace

std::string encode(const Order& order) {
  std::string bytes;
  put(bytes, order.kind, order.chunk.size);
  for (const auto& [size, count] : order.missing) put(bytes, size, count);
  for (const SampleId& sample : order.chunk.samples) put(bytes, sample);
  return bytes;
}

Order decode_order(std::string_view bytes) {
  Order order;
  take(bytes, order.kind, order.chunk.size);
  for (SampleSize size; !bytes.empty() && order.kind == Order::Kind::begin;) {
    take(bytes, size);
    take(bytes, order.missing[size]);
  }
  while (!bytes.empty()) take(bytes, order.chunk.samples.emplace_back());
  return order;
}

std::string encode(const Report& report) {
  std::string bytes;
  put(bytes, report.tally.samples, report.tally.cost, report.tally.stopped, report.request, report.last);
  for (const std::string& error : report.tally.errors) {
    put(bytes, error.size());
    bytes += error;
  }
  return bytes;
}

Report decode_report(std::string_view bytes) {
  Report report;
  take(bytes, report.tally.samples, report.tally.cost, report.tally.stopped, report.request, report.last);
  for (std::size_t length = 0; !bytes.empty();) {
    take(bytes, length);
    report.tally.errors.emplace_back(take_bytes(bytes, length));
  }
  return report;
}

}  // namespace mfss
