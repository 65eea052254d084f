#pragma once

#include <array>
#include <span>

#include "core/tracking/grey_image.hpp"

// The vectorised inner loops. Each picks the best instruction set of the machine at run time.
namespace wayfix {

/// Half the size, through a [1 3 3 1] filter: pixel x of the result lies at 2x + 0.5. No border is filled.
void halve(const ImageView& image, GreyImage& half);

struct Corner {
  int x = 0;
  int y = 0;
  /// The smaller eigenvalue of the mean of the gradient's square over 5 by 5 pixels (Shi and Tomasi).
  float strength = 0;
};

inline constexpr int kLargestCell = 48;

/// The strongest corner in a rectangle of the image, at most kLargestCell on a side.
Corner strongest_corner(const GreyImage& image, int left, int top, int width, int height);

struct PatchJob {
  float from_x = 0;
  float from_y = 0;
  /// Row by row, takes an offset in the image searched to one in the image the patch comes from.
  std::array<float, 4> warp{1, 0, 0, 1};
  /// A guess going in, the result coming out.
  float to_x = 0;
  float to_y = 0;
  /// The normalised correlation there.
  float correlation = 0;
};

/// Lucas-Kanade on one level, unmoved by gain and offset. The patch is 8 pixels wide, or 16 if `fine`.
/// False if the patch has no corner or leaves the image; the guess is then kept.
bool align_patch(const GreyImage& from, const GreyImage& to, bool fine, PatchJob& job);

/// The same with the small patch, for jobs that differ only in their guess. Returns the one that ends with
/// the highest correlation, or null.
const PatchJob* align_best(const GreyImage& from, const GreyImage& to, std::span<PatchJob> jobs);

}  // namespace wayfix
