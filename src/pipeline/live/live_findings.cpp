#include "pipeline/live/live_findings.hpp"

#include <utility>

#include <fmt/format.h>

#include "core/integrity/findings.hpp"

namespace wayfix {

void LiveFindings::advance_to(std::int64_t time_ns) {
  now_ns_ = time_ns;
  for (std::optional<Finding>& loss : losses_) {
    if (!loss) continue;
    if (loss->from_ns == 0) loss->from_ns = time_ns;
    loss->to_ns = time_ns;
  }
}

void LiveFindings::hear(const SourceNews& news) {
  if (news.kind == SourceNews::kWarning) return observer_.warn({news.text});
  observer_.say(news.kind == SourceNews::kLost ? fmt::format("warning: {} [source_lost]", news.text)
                                               : news.text);
  if (const std::optional<Finding> loss = std::exchange(losses_[news.sensor], std::nullopt))
    keep_finding(ended_, *loss);
  if (news.kind == SourceNews::kLost) losses_[news.sensor] = {"source_lost", now_ns_, now_ns_, news.text};
}

void LiveFindings::add(const char* code, const std::string& text) {
  observer_.say(fmt::format("warning: {} [{}]", text, code));
  keep_finding(ended_, {code, now_ns_, now_ns_, text});
}

void LiveFindings::tell(const std::vector<Finding>& findings) {
  const auto before = std::exchange(told_, {});
  for (const Finding& finding : findings) {
    if (!before.contains(*told_.emplace(finding.code, finding.from_ns).first))
      observer_.say(fmt::format("warning: {} [{}]", finding.text, finding.code));
  }
}

std::vector<Finding> LiveFindings::joined_with(std::vector<Finding> findings) const {
  findings.insert(findings.end(), ended_.begin(), ended_.end());
  for (const std::optional<Finding>& loss : losses_) {
    if (loss) findings.push_back(*loss);
  }
  sort_findings(findings);
  return findings;
}

}  // namespace wayfix
