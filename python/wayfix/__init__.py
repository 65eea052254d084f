"""Tells where a road vehicle is, from a phone's camera, IMU and GPS plus OpenStreetMap.

Tracks are NumPy record arrays with the columns of `live.csv` up to `lane_probability`: `track['latitude']`. What is
unknown is NaN, but `way_id`, `lane` and `lanes` are then 0. Poses have `timestamp_ns, x, y, z, qw, qx, qy, qz`, and
lane lines the columns of `lanes.csv`. A route and the tables of a batch are such arrays too, which
`pandas.DataFrame` takes as they are.
"""
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import InputError

__all__ = ['COASTING', 'DASHED', 'LEFT', 'RIGHT', 'SEARCHING', 'SOLID', 'TRACKING', 'Calibration', 'Details',
           'Finding', 'Fleet', 'Hindsight', 'InputError', 'Localizer', 'Result', 'batch', 'run']
__version__ = _core.version()

SEARCHING, TRACKING, COASTING = range(3)
# Of lane lines; 0 is none.
SOLID, DASHED = 1, 2
LEFT, RIGHT = 1, 2

_Path = str | os.PathLike[str]
_Records = NDArray[np.void]
_REFUSALS = (None, 'invalid', 'does_not_fit', 'out_of_order', 'too_old', 'finished')
_FIX_TYPES = (None, 'autonomous', 'differential', 'rtk_float', 'rtk_fixed')
_ESTIMATE = np.dtype([('timestamp_ns', 'i8'), *((name, 'f8') for name in (
    'latitude', 'longitude', 'altitude', 'qw', 'qx', 'qy', 'qz', 'speed', 'radius_95')),
    ('way_id', 'i8'), ('status', 'i8'), *((name, 'f8') for name in ('heading', 'sigma_along', 'sigma_across')),
    ('lane', 'i8'), ('lanes', 'i8'), ('lane_probability', 'f8')])
_LANE_LINES = np.dtype([('timestamp_ns', 'i8'), ('left_m', 'f8'), ('right_m', 'f8'), ('left_line', 'i8'),
                        ('right_line', 'i8'), ('change', 'i8')])
_POSE = np.dtype([('timestamp_ns', 'i8'), *((name, 'f8') for name in ('x', 'y', 'z', 'qw', 'qx', 'qy', 'qz'))])
_ROUTE = np.dtype([('from_ns', 'i8'), ('to_ns', 'i8'), ('way_id', 'i8'), ('name', 'O'), ('ref', 'O'),
                   ('length_m', 'f8'), ('forward', '?'), ('speed', 'f8')])
_DRIVE = np.dtype([*((name, 'O') for name in ('name', 'status', 'recording', 'vehicle')),
                   ('start_ns', 'i8'), ('end_ns', 'i8'),
                   *((name, 'f8') for name in ('distance_m', 'matched_share', 'tracking_share', 'cpu_s')),
                   ('warnings', 'i8'), ('findings', 'O'), ('message', 'O')])
_STREET = np.dtype([('way_id', 'i8'), ('forward', '?'), ('name', 'O'), ('ref', 'O'), ('passes', 'i8'), *(
    (name, 'f8') for name in ('distance_m', 'speed', 'roughness', 'iri', 'lowest_speed', 'highest_speed'))])
_SITE = np.dtype([('latitude', 'f8'), ('longitude', 'f8'), ('way_id', 'i8'), ('heading', 'f8'), ('passes', 'i8'),
                  ('passes_seen', 'i8'), ('severity', 'f8'), ('photo', 'O'), ('explained_by', 'O'), ('depth_mm', 'f8')])


@dataclass(frozen=True)
class Details:
    """For each row of a track: the position's covariance, east and north in m², the road's name or '', and
    `LEFT` or `RIGHT` in the one row of a change of lane, else 0."""
    covariance: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 2, 2)))
    road_name: list[str] = field(default_factory=list)
    lane_change: NDArray[np.uint8] = field(default_factory=lambda: np.empty(0, np.uint8))


@dataclass(frozen=True)
class Finding:
    """What went wrong with an input, when, and what was done about it. `code` is such as 'outage'."""
    code: str
    from_ns: int
    to_ns: int
    text: str


@dataclass(frozen=True)
class Hindsight:
    smoothed: _Records
    odometry: _Records
    smoothed_details: Details = field(default_factory=Details, kw_only=True)
    lane_lines: _Records = field(default_factory=lambda: np.empty(0, _LANE_LINES), kw_only=True)
    findings: list[Finding] = field(default_factory=list, kw_only=True)
    route: _Records = field(default_factory=lambda: np.empty(0, _ROUTE), kw_only=True)


@dataclass(frozen=True)
class Result(Hindsight):
    live: _Records
    located: _Records
    summary: dict[str, Any]
    live_details: Details = field(default_factory=Details, kw_only=True)


@dataclass(frozen=True)
class Fleet:
    """The tables of a batch. A drive that failed has that `status`, and the cause as its `message`."""
    drives: _Records
    streets: _Records
    bumps: _Records
    warnings: list[str]


@dataclass(frozen=True)
class Calibration:
    """Each camera is width, height, fx, fy, cx, cy and its distortion. None is what is not known yet."""
    cameras: list[tuple[int, int, float, float, float, float, list[float]]]
    lens_is_guess: bool
    T_cam0_imu: NDArray[np.float64] | None
    time_shift_ns: int
    readout_s: float
    camera_height: float | None


def _track(records: bytearray, covariances: bytearray, names: list[str],
           changes: bytearray) -> tuple[_Records, Details]:
    details = Details(np.frombuffer(covariances).reshape(-1, 2, 2), names, np.frombuffer(changes, np.uint8))
    return np.frombuffer(records, _ESTIMATE), details


def _hindsight(track: tuple[bytearray, bytearray, list[str], bytearray], poses: bytearray, lines: bytearray,
               findings: list[tuple[str, int, int, str]], route: list[tuple[Any, ...]]) -> Hindsight:
    smoothed, details = _track(*track)
    return Hindsight(smoothed, np.frombuffer(poses, _POSE), smoothed_details=details,
                     lane_lines=np.frombuffer(lines, _LANE_LINES), findings=[Finding(*one) for one in findings],
                     route=np.array(route, _ROUTE))


def _encoded(path: _Path | None) -> bytes:
    return os.fsencode(path or '')


def _parts(without: Iterable[str]) -> set[str]:
    return set(without.split(',') if isinstance(without, str) else without)


def _times(times_ns: ArrayLike) -> NDArray[np.int64]:
    times = np.atleast_1d(times_ns)
    if times.dtype.kind not in 'iu':
        raise TypeError('timestamps must be integers of nanoseconds')
    return times.astype(np.int64, copy=False)


def _rows(values: ArrayLike) -> NDArray[np.float64]:
    return np.atleast_2d(np.asarray(values, np.float64))


def run(path: _Path, out: _Path | None = None, *, map: _Path | None = None, gnss: _Path | None = None,
        gnss_offset: float | None = None, calib: _Path | None = None, camera_height: float | None = None,
        odometry: _Path | None = None, unscaled: bool = False, places: _Path | None = None, loops: bool = False,
        without: Iterable[str] = (), truth: _Path | None = None, threads: int = 2,
        frame_interval: float | None = None, whole_drive: bool = False, topics: Iterable[str] = (),
        iri: _Path | None = None) -> Result:
    """Does what `wayfix run` does, and writes files only if `out` is given. Raises InputError."""
    paths = dict(out=out, map=map, gnss=gnss, calib=calib, odometry=odometry, places=places, truth=truth, iri=iri)
    track, hindsight, located, summary = _core.run(
        _encoded(path), {key: _encoded(value) for key, value in paths.items()}, _parts(without), camera_height,
        gnss_offset, unscaled, loops, max(threads, 1), frame_interval, whole_drive,
        [topics] if isinstance(topics, str) else list(topics))
    live, details = _track(*track)
    return Result(**vars(_hindsight(*hindsight)), live=live, live_details=details,
                  located=np.frombuffer(located, _POSE), summary=json.loads(summary))


def batch(paths: _Path | Iterable[_Path], out: _Path, *, map: _Path | None = None, lean: bool = False,
          jobs: int | None = None, iri: _Path | None = None, gnss: _Path | None = None,
          gnss_offset: float | None = None, calib: _Path | None = None, camera_height: float | None = None,
          without: Iterable[str] = ()) -> Fleet:
    """Does what `wayfix batch` does, in forked processes. Raises InputError."""
    recordings = [paths] if isinstance(paths, (str, os.PathLike)) else paths
    files = dict(out=out, map=map, gnss=gnss, calib=calib, iri=iri)
    drives, streets, bumps, warnings = _core.batch(
        [_encoded(path) for path in recordings], {key: _encoded(value) for key, value in files.items()},
        _parts(without), camera_height, gnss_offset, lean, jobs or 0)
    return Fleet(np.array(drives, _DRIVE), np.array(streets, _STREET), np.array(bumps, _SITE), warnings)


class Localizer:
    """Samples in, in the order of time; estimates out. Every method releases the GIL.

    Arrays of int64, float64 and uint8 are read where they lie. A `push` tells how many samples it took, or whether:
    `last_refusal` tells why not.
    """

    def __init__(self, calib: _Path | None = None, *,
                 camera: tuple[int, int, float, float, float, float] | None = None, map: _Path | None = None,
                 camera_height: float | None = None, odometry: Literal['metric', 'unscaled'] | None = None,
                 keep_history: bool = True, lanes: bool = True) -> None:
        """Frames need `calib`, or `camera`: width, height, fx, fy, cx, cy as a guess. Poses need `odometry`."""
        self._core = _core.Localizer(_encoded(calib), camera, _encoded(map), camera_height,
                                     (None, 'metric', 'unscaled').index(odometry), keep_history, lanes)

    def push_imu(self, times_ns: ArrayLike, gyro: ArrayLike, accel: ArrayLike) -> int:
        """One sample, or N with rows of x, y, z in rad/s and m/s²."""
        return self._core.push_imu(_times(times_ns), _rows(gyro), _rows(accel))

    def push_magnetometer(self, times_ns: ArrayLike, microtesla: ArrayLike) -> int:
        return self._core.push_magnetometer(_times(times_ns), _rows(microtesla))

    def push_pose(self, times_ns: ArrayLike, positions: ArrayLike, attitudes_wxyz: ArrayLike) -> int:
        return self._core.push_pose(_times(times_ns), _rows(positions), _rows(attitudes_wxyz))

    def push_speed(self, time_ns: int, speed: float) -> bool:
        return self._core.push_speed(time_ns, speed)

    def push_gnss(self, time_ns: int, latitude: float, longitude: float, altitude: float | None = None, *,
                  accuracy: float | None = None, speed: float | None = None, bearing: float | None = None,
                  fix_type: Literal['autonomous', 'differential', 'rtk_float', 'rtk_fixed'] | None = None,
                  satellites: int | None = None, speed_accuracy: float | None = None) -> bool:
        if fix_type not in _FIX_TYPES:
            raise ValueError(f'fix_type must be one of {_FIX_TYPES}')
        return self._core.push_gnss(time_ns, latitude, longitude, altitude, accuracy, speed, bearing,
                                    _FIX_TYPES.index(fix_type), satellites, speed_accuracy)

    def push_frame(self, time_ns: int, cam0: NDArray[np.uint8], cam1: NDArray[np.uint8] | None = None) -> bool:
        """Grey images of the calibration's size. A crop of a larger image will do."""
        return self._core.push_frame(time_ns, cam0, cam1)

    def add_way(self, way_id: int, tags: Mapping[str, str], nodes: Iterable[tuple[int, float, float]]) -> bool:
        """An OpenStreetMap way, with each node's id, latitude and longitude, at any time. True if cars use it."""
        return self._core.add_way(way_id, dict(tags), list(nodes))

    @property
    def last_refusal(self) -> str | None:
        """Why a sample was last refused: 'invalid', 'does_not_fit', 'out_of_order', 'too_old' or 'finished'."""
        return _REFUSALS[self._core.last_refusal()]

    @property
    def wild_samples(self) -> int:
        """How many were taken, and then left out since their stamps were far ahead of all others."""
        return self._core.wild_samples()

    def findings(self) -> list[Finding]:
        """What has gone wrong so far, as it looks now."""
        return [Finding(*one) for one in self._core.findings()]

    def calibration(self) -> Calibration:
        """With what has been learnt so far."""
        values = self._core.calibration()
        transform = values.pop('T_cam0_imu')
        return Calibration(T_cam0_imu=None if transform is None else np.reshape(transform, (4, 4)), **values)

    def lane_lines(self) -> _Records:
        """One record, of the latest frame."""
        return np.frombuffer(self._core.lane_lines(), _LANE_LINES)

    def poll(self) -> _Records:
        """The live estimates since the last call."""
        return self.poll_details()[0]

    def poll_details(self) -> tuple[_Records, Details]:
        """The same, with their covariances, their roads' names and their changes of lane."""
        return _track(*self._core.poll())

    def finish(self) -> Hindsight:
        """Ends the drive and smooths it. One more `poll` gives the last live estimates."""
        return _hindsight(*self._core.finish())
