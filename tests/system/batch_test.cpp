#include <fmt/format.h>
#include <sys/wait.h>

#include "io/support/text.hpp"
#include "system/program.hpp"

namespace wayfix {
namespace {

using testing::AllOf;
using testing::HasSubstr;

// Slurm's tasks start the program itself, so these tests run the real one.
class Batch : public testing::Test {
 protected:
  void SetUp() override {
    add_track("drives/north.gpx", 30);
    add_track("drives/more/north.gpx", 40);
    add_track("drives/=<b>.gpx", 20);
  }

  void add_track(const Path& name, int seconds) {
    std::string text = "<gpx><trk><trkseg>";
    for (int i = 0; i <= seconds; ++i)
      text += fmt::format(R"(<trkpt lat="{}" lon="11"><time>2024-01-01T10:00:{:02}Z</time></trkpt>)",
                          48 + 1e-4 * i, i);
    scratch_.write(name, text + "</trkseg></trk></gpx>");
  }

  Outcome shell(const std::string& line) {
    const int status =
        run_tool({"bash", "-c", R"(cd "$0"; PATH=$0/bin:${1%/*}:$PATH; exec 2>said; echo >&2; )" + line,
                  scratch_.root(), WAYFIX_PROGRAM});
    return {WEXITSTATUS(status), "", read_bytes(scratch_ / "said")};
  }

  std::string index() { return read_bytes(scratch_ / "out/index.csv"); }

  Scratch scratch_;
};

TEST_F(Batch, SurvivesABadRecordingAndRunsOnlyWhatHasChanged) {
  scratch_.write("drives/cut.gpx", "<gpx><trk>");
  const Outcome first = shell("wayfix batch drives -o out -j 2");
  EXPECT_EQ(first.status, 1);
  EXPECT_THAT(first.err, HasSubstr("1 of 4 recordings failed"));
  EXPECT_THAT(index(),
              AllOf(HasSubstr(",done,30.0,33"), HasSubstr(",done,40.0,44"), HasSubstr("cut.gpx,failed")));
  EXPECT_THAT(read_bytes(scratch_ / "out/index.html"), AllOf(HasSubstr("3 of 4"), Not(HasSubstr("<b>"))));

  std::filesystem::remove(scratch_ / "drives/cut.gpx");
  add_track("drives/north.gpx", 50);
  const Outcome second = shell("wayfix batch drives -o out");
  EXPECT_EQ(second.status, 0);
  EXPECT_THAT(second.err, HasSubstr("3 recordings, of which 2 are done"));
  EXPECT_THAT(index(), AllOf(HasSubstr(",done,50.0,"), HasSubstr(",done,40.0,")));
  EXPECT_THAT(shell("wayfix batch drives -o out --without map").err, HasSubstr("of which 0 are done"));
}

TEST_F(Batch, WorkersShareTheIndexOfOneLargeMap) {
  std::string map = "<osm version=\"0.6\">\n";
  for (int i = 1; i <= 30000; ++i)
    map += fmt::format("<node id=\"{}\" lat=\"{}\" lon=\"11\"/>\n", i, 47.99 + 2e-4 * i);
  for (int i = 1; i < 30000; ++i)
    map += fmt::format(R"(<way id="{0}"><nd ref="{0}"/><nd ref="{1}"/><tag k="highway" v="road"/></way>)", i,
                       i + 1) +
           "\n";
  scratch_.write("long.osm", map + "</osm>\n");
  ASSERT_EQ(shell("WAYFIX_CACHE=cache wayfix batch drives -o out -j 3 --map long.osm").status, 0);
  EXPECT_EQ(shell("[ $(ls cache/*.sqlite | wc -l) = 1 ] && "
                  "[ $(grep -lE ',[0-9]+,tracking' out/*/live.csv | wc -l) = 3 ]")
                .status,
            0);
}

TEST_F(Batch, HandsWhatIsLeftToSlurmAsAnArrayAndAnIndexJob) {
  ASSERT_EQ(shell("wayfix batch drives/more -o out").status, 0);
  // Stands in for Slurm: it runs each task at once.
  const Path sbatch = scratch_.write("bin/sbatch", R"(#!/bin/bash
echo "$*" >>submitted
tasks=0
for word; do case $word in --array=*) tasks=${word#*=};; --wrap=*) script=${word#*=};; esac; done
for task in ${tasks//,/ }; do SLURM_ARRAY_TASK_ID=$task sh -c "$script" 2>/dev/null; done
echo '42;cluster'
)");
  std::filesystem::permissions(sbatch, std::filesystem::perms::owner_all);
  EXPECT_THAT(shell("wayfix batch drives -o out --slurm --sbatch=--time=30").err, HasSubstr("job 42;"));
  EXPECT_THAT(read_bytes(scratch_ / "submitted"), AllOf(HasSubstr("--array=0,2 "), HasSubstr("--time=30"),
                                                        HasSubstr("--dependency=afterany:42 ")));
  EXPECT_THAT(read_bytes(scratch_ / "out/index.html"), HasSubstr("3 of 3"));

  scratch_.write("bin/sbatch", "#!/bin/sh\necho 'invalid partition' >&2\nexit 1\n");
  EXPECT_THAT(shell("wayfix batch drives -o other --slurm").err,
              HasSubstr("refused the jobs: invalid partition"));
}

}  // namespace
}  // namespace wayfix
