"""Chooses the receiver model's main constants again, leaving each drive out in turn, and scores the one left out.

The product has no settings, so this builds a copy whose constants can be scaled from the environment.
"""
import math
import re
import shutil
import subprocess
from pathlib import Path

from harness import ROOT, in_parallel, print_table
from receivers import Case, real_cases
from scoring import Score

CONSTANTS = ['bias_share', 'wander_time_s', 'wander_per_seen', 'drift_per_seen', 'town_accuracy_m',
             'map_offset_sigma_m', 'mapping_sigma_m']
FACTORS = ['0.6', '1.6']
SCALING = """#include <cstdlib>
inline double factor_of(const char* name) {
  const char* text = std::getenv(name);
  return text == nullptr ? 1 : std::atof(text);
}
"""


def build_scalable() -> Path:
    copy = ROOT / 'build-left-out'
    for part in ('cmake', 'include', 'src', 'web'):
        shutil.copytree(ROOT / part, copy / part, dirs_exist_ok=True)
    for part in ('CMakeLists.txt', 'CMakePresets.json'):
        shutil.copy2(ROOT / part, copy)
    member = re.compile(rf'^  double ({"|".join(CONSTANTS)}) = ', re.MULTILINE)
    for file in (copy / 'src/core').rglob('*.?pp'):
        text, count = member.subn(r'  double \1 = factor_of("\1") * ', file.read_text())
        if count:
            text = re.sub(r'(inline )?constexpr (\w+ k\w+;)', r'static const \2', text)
            file.write_text('#include "core/scaling.hpp"\n' + text)
    (copy / 'src/core/scaling.hpp').write_text('#pragma once\n' + SCALING)
    for command in (['--preset', 'release', '-DWAYFIX_INSTALL=OFF'], ['--build', 'build', '--target', 'wayfix']):
        subprocess.run(['cmake', *command], cwd=copy, check=True, stdout=subprocess.DEVNULL)
    return copy / 'build/wayfix'


def drive_of(case: Case) -> str:
    """Receivers that rode in one car, or one phone on two days, are left out together."""
    return re.sub(r'^(hk-tst|mtv).*', r'\1', case.folder.name)


def cost(scores: list[Score]) -> float:
    fixes, live, smoothed = scores
    return math.log(live.rmse_m * smoothed.rmse_m / fixes.rmse_m**2)


def table() -> None:
    program, cases = build_scalable(), real_cases()

    def run_all(settings: dict[str, str]) -> list[list[Score]]:
        return in_parallel(lambda case: case.scores(program, settings), cases)

    usual = run_all({})
    tried = {name: {'1': usual} | {factor: run_all({name: factor}) for factor in FACTORS} for name in CONSTANTS}

    def chosen_without(drive: str) -> dict[str, str]:
        """Each constant by itself, at the factor that serves the other drives best."""
        def total(results: list[list[Score]]) -> float:
            return sum(cost(scores) for case, scores in zip(cases, results) if drive_of(case) != drive)

        return {name: min((total(results), factor) for factor, results in by_factor.items())[1]
                for name, by_factor in tried.items()}

    left_out = in_parallel(lambda case: case.scores(program, chosen_without(drive_of(case))), cases)

    def over_fixes(results: list[list[Score]], drive: str) -> str:
        own = [scores for case, scores in zip(cases, results) if drive_of(case) == drive]
        return ' / '.join(f'{math.prod(s[i].rmse_m / s[0].rmse_m for s in own) ** (1 / len(own)):.2f}' for i in (1, 2))

    print_table("RMSE over the fixes', live / smoothed (geometric mean of a drive's rows)",
                ['drive', 'the defaults', 'chosen without it', 'least inside the radius then'],
                [[f'`{drive}`', over_fixes(usual, drive), over_fixes(left_out, drive),
                  min(s[1].inside for case, s in zip(cases, left_out) if drive_of(case) == drive)]
                 for drive in sorted({drive_of(case) for case in cases})])
