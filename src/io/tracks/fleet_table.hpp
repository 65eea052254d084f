#pragma once

#include "io/support/table.hpp"

// Tables of fixes that hold several vehicles or trips.
namespace wayfix {

/// One drive of such a table.
struct TableDrive {
  /// Each is empty where the table has no column for it.
  std::string vehicle;
  std::string trip;
  std::int64_t start_ns = 0;
  /// A table of its own: the header, and its rows in the order of time.
  std::string text;
};

/// Whether a file is a table that names a time, a latitude and a longitude. It looks at the first lines only.
bool is_table_of_fixes(const Path& file);

/// Throws InputError, naming the column, for a table of several vehicles, or of trips at the same time. The
/// table's time must have been found.
void refuse_several_vehicles(Table& table);

/// A drive for each vehicle and trip, split at long pauses. Empty for a file that has no such column. Throws
/// InputError.
std::vector<TableDrive> split_into_drives(const Path& file, Warnings& warnings);

}  // namespace wayfix
