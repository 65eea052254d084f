#include "pipeline/pavement/surface_files.hpp"

#include <fmt/format.h>
#include <geotiffio.h>
#include <xtiffio.h>
#include <fstream>
#include "io/support/bytes.hpp"

namespace wayfix {
namespace {

constexpr int kTileSide = Mosaic::kTile;

void write_geo_keys(TIFF* tiff, const SurfaceFrame& frame) {
  const std::unique_ptr<GTIF, decltype(&GTIFFree)> keys(GTIFNew(tiff), GTIFFree);
  GTIFKeySet(keys.get(), GTRasterTypeGeoKey, TYPE_SHORT, 1, RasterPixelIsArea);
  GTIFKeySet(keys.get(), GTCitationGeoKey, TYPE_ASCII, 0, frame.description().c_str());
  if (const std::optional<int> epsg = frame.epsg()) {
    GTIFKeySet(keys.get(), GTModelTypeGeoKey, TYPE_SHORT, 1, ModelTypeProjected);
    GTIFKeySet(keys.get(), ProjectedCSTypeGeoKey, TYPE_SHORT, 1, *epsg);
  }
  GTIFKeySet(keys.get(), ProjLinearUnitsGeoKey, TYPE_SHORT, 1, Linear_Meter);
  GTIFWriteKeys(keys.get());
}

// Both kinds have four bytes to a cell.
void write_tiff(const Mosaic& mosaic, const SurfaceFrame& frame, const Path& file, bool is_colour) {
  constexpr std::size_t kMostClassicTiles = 10'000;
  TIFFSetErrorHandler(nullptr);
  std::unique_ptr<TIFF, decltype(&XTIFFClose)> owner(
      XTIFFOpen(file.c_str(), mosaic.tiles().size() > kMostClassicTiles ? "w8" : "w"), XTIFFClose);
  const auto check = [&](bool is_written) {
    if (!is_written) throw std::system_error(errno, std::generic_category(), "cannot write " + file.string());
  };
  check(owner != nullptr);
  TIFF* tiff = owner.get();
  const auto [first, last] = mosaic.bounds();
  for (const auto& [tag, value] : std::initializer_list<std::pair<int, int>>{
           {TIFFTAG_IMAGEWIDTH, (last.second - first.second + 1) * kTileSide},
           {TIFFTAG_IMAGELENGTH, (last.first - first.first + 1) * kTileSide},
           {TIFFTAG_TILEWIDTH, kTileSide},
           {TIFFTAG_TILELENGTH, kTileSide},
           {TIFFTAG_SAMPLESPERPIXEL, is_colour ? 4 : 1},
           {TIFFTAG_BITSPERSAMPLE, is_colour ? 8 : 32},
           {TIFFTAG_SAMPLEFORMAT, is_colour ? SAMPLEFORMAT_UINT : SAMPLEFORMAT_IEEEFP},
           {TIFFTAG_PHOTOMETRIC, is_colour ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISBLACK},
           {TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG},
           {TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE},
           {TIFFTAG_ZIPQUALITY, 1},
           {TIFFTAG_PREDICTOR, is_colour ? PREDICTOR_HORIZONTAL : PREDICTOR_FLOATINGPOINT}})
    TIFFSetField(tiff, tag, value);
  if (const std::uint16_t alpha = EXTRASAMPLE_UNASSALPHA; is_colour) {
    TIFFSetField(tiff, TIFFTAG_EXTRASAMPLES, 1, &alpha);
  } else {
    static const TIFFFieldInfo no_data{TIFFTAG_GDAL_NODATA, -1, -1, TIFF_ASCII,
                                       FIELD_CUSTOM,        1,  0,  const_cast<char*>("GDALNoData")};
    TIFFMergeFieldInfo(tiff, &no_data, 1);
    TIFFSetField(tiff, TIFFTAG_GDAL_NODATA, "nan");
  }
  const double tile_m = kTileSide * mosaic.cell_m();
  const std::array<double, 3> scale{mosaic.cell_m(), mosaic.cell_m(), 0};
  const std::array<double, 6> corner{
      0, 0, 0, frame.origin().x() + first.second * tile_m, frame.origin().y() - first.first * tile_m, 0};
  TIFFSetField(tiff, TIFFTAG_GEOPIXELSCALE, 3, scale.data());
  TIFFSetField(tiff, TIFFTAG_GEOTIEPOINTS, 6, corner.data());
  TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION,
               ("A road surface by wayfix, in " + frame.description()).c_str());
  write_geo_keys(tiff, frame);
  std::vector<std::uint32_t> words;
  for (const Mosaic::Index& index : mosaic.tiles()) {
    words.clear();
    for (const Mosaic::Cell& cell : mosaic.tile(index))
      words.push_back(is_colour ? std::bit_cast<std::uint32_t>(cell.colour)
                                : std::bit_cast<std::uint32_t>(cell.weight > 0 ? cell.height_m : NAN));
    check(TIFFWriteTile(tiff, words.data(), (index.second - first.second) * kTileSide,
                        (index.first - first.first) * kTileSide, 0, 0) >= 0);
  }
  check(TIFFFlush(tiff) == 1);
}

// A tile's part of the mesh reaches into its neighbours to the east and the south, so that no seam is left.
class MeshWriter {
 public:
  MeshWriter(const Mosaic& mosaic, int step) : mosaic_(mosaic), step_(step), side_(kTileSide / step + 1) {}

  void add(const Mosaic::Index& index, std::string& vertices, std::string& faces) {
    std::array<Mosaic::Tile, 4> tiles;
    for (int i = 0; i < 4; ++i) tiles[i] = mosaic_.tile({index.first + i / 2, index.second + i % 2});
    std::vector<std::int32_t> numbers(static_cast<std::size_t>(side_) * side_, -1);
    for (int i = 0; i < side_ * side_; ++i) {
      const int x = i % side_ * step_;
      const int y = i / side_ * step_;
      const Mosaic::Cell& cell =
          tiles[y / kTileSide * 2 + x / kTileSide][y % kTileSide * kTileSide + x % kTileSide];
      if (cell.weight == 0) continue;
      numbers[i] = vertex_count++;
      append_number(vertices, static_cast<float>((index.second * kTileSide + x + 0.5) * mosaic_.cell_m()));
      append_number(vertices, static_cast<float>(-(index.first * kTileSide + y + 0.5) * mosaic_.cell_m()));
      append_number(vertices, cell.height_m);
      vertices.append(cell.colour.begin(), cell.colour.begin() + 3);
      if (x == 0 || y == 0) continue;
      for (const std::array<int, 3>& corners :
           {std::array{i, i - side_, i - 1}, std::array{i - side_, i - side_ - 1, i - 1}}) {
        if (std::any_of(corners.begin(), corners.end(), [&](int corner) { return numbers[corner] < 0; }))
          continue;
        faces += '\3';
        for (const int corner : corners) append_number(faces, numbers[corner]);
        ++face_count;
      }
    }
  }

  std::int32_t vertex_count = 0;
  std::int32_t face_count = 0;

 private:
  const Mosaic& mosaic_;
  int step_;
  int side_;
};

}  // namespace

void write_ortho(const Mosaic& mosaic, const SurfaceFrame& frame, const Path& file) {
  write_tiff(mosaic, frame, file, true);
}

void write_elevation(const Mosaic& mosaic, const SurfaceFrame& frame, const Path& file) {
  write_tiff(mosaic, frame, file, false);
}

void write_mesh(const Mosaic& mosaic, const SurfaceFrame& frame, const Path& file) {
  constexpr std::size_t kMostVertices = 4'000'000;
  int step = 2;
  while (step < kTileSide && mosaic.tiles().size() * (kTileSide / step) * (kTileSide / step) > kMostVertices)
    step *= 2;
  std::ofstream stream(file, std::ios::binary);
  const auto write_header = [&](const MeshWriter& mesh) {
    stream.seekp(0) << fmt::format(
        "ply\nformat binary_little_endian 1.0\ncomment in {}, less {:.0f} east and {:.0f} north\nelement "
        "vertex {:010}\nproperty float x\nproperty float y\n"
        "property float z\nproperty uchar red\nproperty uchar green\nproperty uchar blue\nelement face "
        "{:010}\nproperty list uchar int vertex_indices\nend_header\n",
        frame.description(), frame.origin().x(), frame.origin().y(), mesh.vertex_count, mesh.face_count);
  };
  // All vertices come before all faces, so the tiles are gone through twice.
  for (const bool are_faces : {false, true}) {
    MeshWriter mesh(mosaic, step);
    if (!are_faces) write_header(mesh);
    for (const Mosaic::Index& index : mosaic.tiles()) {
      std::string vertices;
      std::string faces;
      mesh.add(index, vertices, faces);
      stream << (are_faces ? faces : vertices);
    }
    if (are_faces) write_header(mesh);
  }
  if (!stream.flush())
    throw std::system_error(errno, std::generic_category(), "cannot write " + file.string());
}

std::string overview_of(const Mosaic& mosaic) {
  constexpr int kLongestPx = 1500;
  const auto [first, last] = mosaic.bounds();
  const Eigen::Array2i size =
      kTileSide * Eigen::Array2i(last.second - first.second + 1, last.first - first.first + 1);
  const int factor = 1 + size.maxCoeff() / kLongestPx;
  cv::Mat3b picture(size.y() / factor + 1, size.x() / factor + 1, cv::Vec3b::all(255));
  cv::Rect used;
  for (const Mosaic::Index& index : mosaic.tiles()) {
    const Mosaic::Tile cells = mosaic.tile(index);
    for (int i = 0; i < kTileSide * kTileSide; ++i) {
      if (cells[i].weight == 0) continue;
      const cv::Point at(((index.second - first.second) * kTileSide + i % kTileSide) / factor,
                         ((index.first - first.first) * kTileSide + i / kTileSide) / factor);
      picture(at) = cv::Vec3b(cells[i].colour.data());
      used |= cv::Rect(at, cv::Size(1, 1));
    }
  }
  picture = picture(used).clone();
  return encode_jpeg({picture.cols, picture.rows, {picture.datastart, picture.dataend}, 3}, 80);
}

}  // namespace wayfix
