#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>

#include "arrays.hpp"
#include "host/bars/exponents.hpp"
#include "host/base/errors.hpp"
#include "host/cpu/nearest_states.hpp"
#include "host/model/built_in.hpp"
#include "host/model/overlap.hpp"
#include "matrices.hpp"

namespace mfss::python {
namespace {

namespace nb = nanobind;

/// With the GIL held.
Sample sample_from(nb::handle packed, bool is_overlap = false) {
  const auto flat = [&]<typename T>(const char* name, T /*kind*/) {
    const auto array = nb::cast<FlatArray<T>>(packed.attr(name), false);  // `packed` keeps it alive
    return std::span(array.data(), array.size());
  };
  const auto starts = flat("starts", 0);
  const auto columns = flat("columns", 0);
  const auto parts = flat("parts", 0.0);
  const auto coordinates = flat("coordinates", 0.0);
  const auto tolerance = nb::cast<double>(packed.attr("tolerance"));
  const bool is_complex = nb::cast<bool>(packed.attr("is_complex"));
  const int dimension = nb::cast<int>(packed.attr("dimension"));
  const nb::object overlap = packed.attr("overlap");
  const std::optional<Sample> other = overlap.is_none() ? std::nullopt : std::optional(sample_from(overlap, true));
  const nb::gil_scoped_release release;
  const std::span values(reinterpret_cast<const ComplexNumber*>(parts.data()), parts.size() / 2);
  SparseHamiltonian matrix = is_complex
                                 ? checked_hermitian<ComplexNumber>({starts, columns, values, tolerance, is_overlap})
                                 : checked_hermitian<double>({starts, columns, parts, tolerance, is_overlap});
  return {other ? with_overlap(matrix, other->hamiltonian) : std::move(matrix),
          {dimension, {coordinates.begin(), coordinates.end()}}};
}

template <typename... More>
Sample draw_with(nb::handle build, Call& call, bool trying, const SampleKey& key, More... more) {
  const nb::gil_scoped_acquire acquire;
  try {
    if (!trying) return sample_from(build(key.seed, key.size, key.disorder, key.index, key.scanned_energy, more...));
    const nb::object quietly = nb::module_::import_("mfss.matrices").attr("_quietly");
    return sample_from(quietly(build, key.seed, key.size, key.disorder, key.index, key.scanned_energy, more...));
  } catch (const nb::python_error& error) {
    if (trying && error.matches(PyExc_Exception)) throw std::invalid_argument("the model does not take this key");
    call.keep_exception();  // when trying, such as Ctrl-C
    throw Stopped();
  }
}

}  // namespace

nb::tuple eigenstates(nb::handle packed, double energy, int count, int threads) {
  const Sample sample = sample_from(packed);
  Call call(false);
  const cpu::Eigenpairs found = call([&] {
    return cpu::NearestStates().find(sample.hamiltonian, sample.positions, {energy, count, threads, call.stop()});
  });
  std::vector<double> energies, parts;
  for (const Level& level : found.levels) energies.push_back(level.energy);
  for (const std::vector<double>& state : found.states) parts.insert(parts.end(), state.begin(), state.end());
  return nb::make_tuple(flat_array_of(std::move(energies)), flat_array_of(std::move(parts)),
                        sample.hamiltonian.is_complex());
}

nb::tuple lyapunov(nb::handle packed, double energy, int count) {
  const Sample sample = sample_from(packed);
  Call call(false);
  const bars::BarExponents found = call([&] {
    return bars::exponents_of(bars::sparse_bar_of(sample, checked_energy("energy", energy)),
                              {.count = count, .cancelled = call.stop()});
  });
  std::vector<double> values = found.sorted();
  if (std::cmp_less(values.size(), count)) {
    throw bad_input("{}: {} is too many; only {} channel(s) get through the bar at x = {}", labelled("k"), count,
                    values.size(), found.narrowest);
  }
  values.resize(count);
  return nb::make_tuple(flat_array_of(std::move(values)), found.length);
}

UsersFunction users_function(nb::handle named, Call& call) {
  const auto drawing = [build = nb::handle(nb::object(named[1])), &call](bool trying) {
    return [build, &call, trying](const SampleKey& key, std::optional<std::int64_t> length) {
      return length ? draw_with(build, call, trying, key, *length) : draw_with(build, call, trying, key);
    };
  };
  return {nb::cast<std::string>(named[0]), drawing(false), drawing(true)};
}

nb::tuple unpacked_matrix(SparseHamiltonian matrix) {
  std::vector<double> parts = std::move(matrix.real_hops);
  for (const ComplexNumber hop : matrix.complex_hops) parts.insert(parts.end(), {hop.real(), hop.imag()});
  return nb::make_tuple(flat_array_of(matrix.diagonal), flat_array_of(matrix.pattern->starts),
                        flat_array_of(matrix.pattern->columns), flat_array_of(std::move(parts)), matrix.is_complex());
}

}  // namespace mfss::python
