// What the samples of a store have in common, and what each of them holds.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/measure/moments.hpp"
#include "host/model/sample.hpp"

namespace mfss {

/// The name of the model of users' own wavefunctions.
inline constexpr std::string_view kImported = "imported";

/// How the name of a model begins whose samples a user's function draws.
inline constexpr std::string_view kUsersModel = "user: ";

struct Measurement;
struct UserModel;

struct StoreModel {
  [[nodiscard]] bool is_users() const { return name.starts_with(kUsersModel); }
  /// A user's model without positions. Its exponents take single rows as boxes, with λ = 1/L and d = 1.
  [[nodiscard]] bool is_graph() const { return dimension == 0; }
  /// The control parameter, by default "W" or "E". Its values stand wherever a point or a record has a `disorder`.
  [[nodiscard]] std::string control() const {
    return !control_name.empty() ? control_name : fixed_disorder ? "E" : "W";
  }

  std::string name = "anderson";
  std::uint64_t seed = 1;
  std::string distribution = "box";
  double energy = 0;  ///< the target, unless the energy is scanned
  int dimension = 3;
  int states = 1;  ///< per sample; imported samples may differ in it; 0 if there are only bars
  std::vector<double> q = default_q();
  /// The ratios at which new samples get histograms. Stored ones may have others, so it is no part of `difference`.
  std::vector<double> histogram_lambdas;
  Symmetry symmetry = Symmetry::orthogonal;
  std::optional<double> fixed_disorder = std::nullopt;  ///< W, in a scan in energy
  std::shared_ptr<const UserModel> user = nullptr;      ///< during a run of a user's model; it is not stored
  /// Of a user's model, so that stores with no sample in common can be compared: the signature of sample 0 at a few
  /// values of L and the control parameter.
  std::map<std::pair<int, double>, double> signatures = {};
  std::string control_name = {};  ///< if the user has given one
  /// What new samples get beside their moments. Stored ones may have others, so it is no part of `difference`.
  std::vector<std::shared_ptr<const Measurement>> measurements = {};
  int bar_length = 0;         ///< in units of a bar's width; 0 if there are no bars
  std::string bar_name = {};  ///< as `name`, of a user's function for bars
};

/// The first difference, as "seed = 1 and seed = 2"; nothing if samples of the two may be mixed.
std::optional<std::string> difference(const StoreModel& a, const StoreModel& b);

/// One line that names the model, apart from q.
std::string describe(const StoreModel& model);

/// The key of a sample, at this value of the control parameter.
SampleKey key_at(const StoreModel& model, int size, double control, std::uint64_t index);

/// What is measured on a state of this size.
MomentPlan moment_plan(const StoreModel& model, int size);

/// What one measurement gave for one sample.
struct Column {
  std::vector<std::size_t> shape;
  std::vector<double> values;
};

/// A sample need not have states.
struct SampleRecord {
  double disorder = 0;
  std::uint64_t index = 0;
  std::vector<double> energies, residuals;  ///< one for each state
  std::vector<Moments> moments;             ///< one for each state
  std::vector<std::uint64_t>
      fingerprints;  ///< one for each state, if they are imported; or the bits of a user's sample's signature
  // Of a user's model: what makes the sample's moments doubtful.
  bool degenerate = false;                     ///< a level has other states, with other intensities
  bool partly_filled = false;                  ///< the positions fill only a part of the lattice
  std::map<std::string, Column> columns = {};  ///< by name
};

}  // namespace mfss
