#include "fit/analysis/pdf.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "fit/analysis/fit_source.hpp"
#include "fit/estimates/peak.hpp"
#include "fit/quantities/origin.hpp"
#include "host/base/errors.hpp"
#include "host/measure/boxes.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

/// Goes over the samples twice: for the mean density and its peak, and then for how far each sample moves them.
class DensityEstimator {
 public:
  DensityEstimator(Point point, int box, int dimension)
      : result_{.point = point, .box = box},
        dimension_(dimension),
        boxes_(static_cast<double>(cell_count(point.size / box, dimension))) {}

  [[nodiscard]] std::size_t samples() const { return result_.samples; }

  void add(std::span<const std::uint32_t> counts, int states) {
    load(counts, states);
    mean_.resize(sample_.size());
    std::ranges::transform(mean_, sample_, mean_.begin(), std::plus());
    ++result_.samples;
  }

  void find_peak() {
    for (double& p : mean_) p /= static_cast<double>(samples());
    peak_.emplace(mean_, kAlphaStep);
    double total = 0;
    for (std::size_t i = 0; i < mean_.size(); ++i) {
      result_.bins.push_back({.alpha = static_cast<double>(i) / (1 / kAlphaStep), .p = mean_[i]});
      total += mean_[i] * kAlphaStep;
      result_.mean += result_.bins[i].alpha * mean_[i] * kAlphaStep;
    }
    result_.mean /= total;
    result_.empty_share = total > 1 - 1e-12 ? 0 : 1 - total;
    result_.maximum = peak_->position();
  }

  void add_scatter(std::span<const std::uint32_t> counts, int states) {
    load(counts, states);
    const double height = peak_->height_of(sample_) / peak_->height_of(mean_);
    double mean_shift = 0;
    for (std::size_t i = 0; i < mean_.size(); ++i) {
      Density::Bin& bin = result_.bins[i];
      bin.p_error += square(sample_[i] - bin.p);
      bin.f_error += square(sample_[i] / bin.p - height);
      mean_shift += (bin.alpha - result_.mean) * sample_[i] * kAlphaStep / (1 - result_.empty_share);
    }
    result_.mean_error += square(mean_shift);
    result_.maximum_error += square(peak_->shift_by(sample_));
  }

  Density finish() {
    const auto n = static_cast<double>(samples());
    const auto error = [&](double squares) { return std::sqrt(squares / (n * (n - 1))); };
    const double log_lambda = std::log(static_cast<double>(result_.box) / result_.point.size);
    const double height = peak_->height_of(mean_);
    for (Density::Bin& bin : result_.bins) {
      bin.p_error = error(bin.p_error);
      bin.f = bin.p > 0 ? dimension_ - std::log(bin.p / height) / log_lambda : NAN;
      bin.f_error = error(bin.f_error) / -log_lambda;
    }
    result_.mean_error = error(result_.mean_error);
    result_.maximum_error = error(result_.maximum_error);
    const auto is_occupied = [](const Density::Bin& bin) { return bin.p > 0; };
    result_.bins.erase(result_.bins.begin(), std::ranges::find_if(result_.bins, is_occupied));
    while (!result_.bins.empty() && !is_occupied(result_.bins.back())) result_.bins.pop_back();
    return std::move(result_);
  }

 private:
  static double square(double x) { return x * x; }

  /// The density of one sample, averaged over its states.
  void load(std::span<const std::uint32_t> counts, int states) {
    const std::size_t bins = counts.size() / states;
    sample_.assign(std::max(bins, mean_.size()), 0);
    const double unit = 1 / (boxes_ * states * kAlphaStep);
    for (; !counts.empty(); counts = counts.subspan(bins)) {
      for (std::size_t i = 0; i < bins; ++i) sample_[i] += counts[i] * unit;
    }
  }

  Density result_;
  int dimension_;
  double boxes_;
  std::vector<double> mean_, sample_;
  std::optional<fit::Peak> peak_;
};

/// One over λ.
int chosen_ratio(const Store& store, const fit::Selection& selection) {
  std::map<int, int> sizes;
  for (const auto& [size, boxes] : store.histogram_boxes()) {
    for (const int box : boxes) ++sizes[size / box];
  }
  if (sizes.empty()) {
    throw std::invalid_argument(
        fmt::format("{} has no histograms; samples get them at each of histogram_lambdas (default: 0.1) for which λL "
                    "is a whole number",
                    store.folder().string()));
  }
  if (!selection.lambda)
    return std::ranges::max_element(sizes, {}, [](const auto& entry) { return std::pair(entry.second, entry.first); })
        ->first;
  std::vector<std::string> names;
  for (const auto& [across, count] : sizes) {
    if (selection.keeps_box(across, 1)) return across;
    names.push_back(fmt::format("1/{}", across));
  }
  throw std::invalid_argument(fmt::format("there are no histograms at λ = {}, only at {}",
                                          fit::ratio_name(*selection.lambda), text::join(names, ", ")));
}

void add_size(const Store& store, int size, int box, const fit::Selection& selection, Pdf& made) {
  std::map<double, DensityEstimator> points;
  store.read_histograms(size, box, [&](double disorder, auto counts, int states) {
    if (selection.keeps_block(disorder, size))
      points.try_emplace(disorder, Point{size, disorder}, box, store.study()->model->dimension)
          .first->second.add(counts, states);
  });
  std::erase_if(points, [](const auto& entry) { return entry.second.samples() < 2; });
  for (auto& [disorder, point] : points) point.find_peak();
  store.read_histograms(size, box, [&](double disorder, auto counts, int states) {
    if (const auto point = points.find(disorder); point != points.end()) point->second.add_scatter(counts, states);
  });
  for (auto& [disorder, point] : points) made.densities.push_back(point.finish());
}

void add_warnings(const Store& store, const fit::Selection& selection, Pdf& made) {
  fit::Table& table = made.maxima;
  add_doubts(table, store, [&](Point point) { return selection.keeps_block(point.control, point.size); });
  for (const auto& [point, count] : store.counts()) {
    if (!selection.keeps_block(point.control, point.size)) continue;
    const std::string place = fit::Block{point.control, static_cast<double>(point.size)}.place(table.control());
    const auto density = std::ranges::find(made.densities, point, &Density::point);
    if (density == made.densities.end()) {
      add_warning(table, "few_histograms", "points without two histograms at this λ are left out: " + place);
      continue;
    }
    if (density->samples < count)
      add_warning(table, "missing_histograms", "only some samples have a histogram at this λ: " + place);
    if (density->empty_share > 0)
      add_warning(table, "empty_boxes", "empty boxes have no finite α, so P(α) sums to less than 1: " + place);
    if (density->samples < 30)
      add_warning(table, "few_samples", "too few samples for a reliable error of the maximum: " + place);
  }
  condense(table.warnings);
}

}  // namespace

std::vector<text::Option> pdf_options() {
  return {
      {"lambda", "X", "the ratio l/L: one of the campaign's histogram_lambdas (default: the one that most sizes have)"},
      {"size-min", "L", "use only lattices of this side or more"},
      {"range", "LO,HI", "use only LO ≤ W ≤ HI"}};
}

Pdf pdf(const Store& store, const fit::Selection& selection) {
  const Study& study = store.intact_study();
  const int across = chosen_ratio(store, selection);
  Pdf made{.lambda = 1.0 / across};
  for (const int size : store.sizes()) {
    if (size % across == 0) add_size(store, size, size / across, selection, made);
  }
  if (made.densities.empty())
    throw std::invalid_argument("no chosen point has the two histograms that an error bar needs");
  std::size_t samples = 0;
  for (const Density& density : made.densities) {
    samples += density.samples;
    made.maxima.blocks.push_back({density.point.control,
                                  static_cast<double>(density.point.size),
                                  {static_cast<double>(density.box)},
                                  {density.maximum},
                                  {density.maximum_error},
                                  {1}});
  }
  made.maxima.origin = {{"exponent", "pdf-maximum"}};
  describe_origin(made.maxima, study, SampleKind::lattice, samples);
  add_warnings(store, selection, made);
  return made;
}

Json to_json(const Pdf& made) {
  Json json{{"lambda", made.lambda},
            {"alpha_step", kAlphaStep},
            {"warnings", texts_of(made.maxima.warnings)},
            {"warning_codes", codes_of(made.maxima.warnings)}};
  for (const Density& density : made.densities) {
    Json entry{
        {"W", density.point.control}, {"L", density.point.size},          {"l", density.box},
        {"samples", density.samples}, {"maximum", density.maximum},       {"maximum_error", density.maximum_error},
        {"mean", density.mean},       {"mean_error", density.mean_error}, {"empty_share", density.empty_share}};
    entry["control"] = made.maxima.control();
    using Bin = Density::Bin;
    for (const auto& [name, member] : {std::pair("alpha", &Bin::alpha),
                                       {"density", &Bin::p},
                                       {"error", &Bin::p_error},
                                       {"f", &Bin::f},
                                       {"f_error", &Bin::f_error}}) {
      Json& values = entry[name];
      for (const Bin& bin : density.bins) values.push_back(bin.*member);
    }
    json["densities"].push_back(std::move(entry));
  }
  return json;
}

std::string density_csv(const Pdf& made) {
  std::string csv = made.maxima.control() + ",L,l,alpha,density,error,f,f_error\n";
  for (const Density& density : made.densities) {
    for (const auto& [alpha, p, p_error, f, f_error] : density.bins) {
      csv += fmt::format("{},{},{},{},{},{},{}\n", density.point.control, density.point.size, density.box, alpha, p,
                         p_error, p > 0 ? fmt::format("{},{}", f, f_error) : ",");
    }
  }
  return csv;
}

}  // namespace mfss
