"""Tells where a road vehicle is, from a phone's camera, IMU and GPS plus OpenStreetMap.

Tracks are NumPy record arrays with the columns of `live.csv`: `track['latitude']`. What is unknown is NaN, and
`way_id` is 0 off the map. Poses have `timestamp_ns, x, y, z, qw, qx, qy, qz`.
"""
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import InputError

__all__ = ['COASTING', 'SEARCHING', 'TRACKING', 'Hindsight', 'InputError', 'Localizer', 'Result', 'run']

SEARCHING, TRACKING, COASTING = range(3)

_Path = str | os.PathLike[str]
_Records = NDArray[np.void]
_PARTS = {'cam0', 'cam1', 'imu', 'gnss', 'mag', 'speed', 'map'}
_FIX_TYPES = (None, 'autonomous', 'differential', 'rtk_float', 'rtk_fixed')
_ESTIMATE = np.dtype([('timestamp_ns', 'i8'), *((name, 'f8') for name in (
    'latitude', 'longitude', 'altitude', 'qw', 'qx', 'qy', 'qz', 'speed', 'radius_95')),
    ('way_id', 'i8'), ('status', 'i8'), *((name, 'f8') for name in ('heading', 'sigma_along', 'sigma_across'))])
_POSE = np.dtype([('timestamp_ns', 'i8'), *((name, 'f8') for name in ('x', 'y', 'z', 'qw', 'qx', 'qy', 'qz'))])


@dataclass(frozen=True)
class Hindsight:
    smoothed: _Records
    odometry: _Records


@dataclass(frozen=True)
class Result(Hindsight):
    live: _Records
    located: _Records
    summary: dict[str, Any]


def _encoded(path: _Path | None) -> bytes:
    return os.fsencode(path or '')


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
        without: Iterable[str] = (), truth: _Path | None = None, threads: int = 2) -> Result:
    """Does what `wayfix run` does, and writes files only if `out` is given. Raises InputError."""
    parts = set(without.split(',') if isinstance(without, str) else without)
    if parts - _PARTS:
        raise ValueError(f'without: {", ".join(sorted(parts - _PARTS))} is not one of {", ".join(sorted(_PARTS))}')
    if gnss_offset is not None and not abs(gnss_offset) <= 4e9:
        raise ValueError('gnss_offset must be a number of seconds')
    paths = dict(out=out, map=map, gnss=gnss, calib=calib, odometry=odometry, places=places, truth=truth)
    live, smoothed, poses, located, summary = _core.run(
        _encoded(path), {key: _encoded(value) for key, value in paths.items()}, parts, camera_height, gnss_offset,
        unscaled, loops, max(threads, 1))
    return Result(np.frombuffer(smoothed, _ESTIMATE), np.frombuffer(poses, _POSE), np.frombuffer(live, _ESTIMATE),
                  np.frombuffer(located, _POSE), json.loads(summary))


class Localizer:
    """Samples in, in the order of time; estimates out. Every method releases the GIL.

    Arrays of int64, float64 and uint8 are read where they lie. A `push` tells how many samples it took, or whether:
    it ignores one that is not finite, is out of range, or is not later than the last of its kind.
    """

    def __init__(self, calib: _Path | None = None, *,
                 camera: tuple[int, int, float, float, float, float] | None = None, map: _Path | None = None,
                 camera_height: float | None = None, odometry: Literal['metric', 'unscaled'] | None = None,
                 keep_history: bool = True) -> None:
        """Frames need `calib`, or `camera`: width, height, fx, fy, cx, cy as a guess. Poses need `odometry`."""
        self._core = _core.Localizer(_encoded(calib), camera, _encoded(map), camera_height,
                                     (None, 'metric', 'unscaled').index(odometry), keep_history)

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

    def poll(self) -> _Records:
        """The live estimates since the last call."""
        return np.frombuffer(self._core.poll(), _ESTIMATE)

    def finish(self) -> Hindsight:
        """Ends the drive and smooths it. One more `poll` gives the last live estimates."""
        smoothed, poses = self._core.finish()
        return Hindsight(np.frombuffer(smoothed, _ESTIMATE), np.frombuffer(poses, _POSE))
