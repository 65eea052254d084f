"""What a stereo drive's left camera would have seen some metres to the side, drawn from the pairs' disparities."""
from pathlib import Path
from typing import Any

import draws
from harness import scratch

KITTI_BASELINE_M = 0.537


def side_view(left: Any, right: Any, baselines: float) -> Any:
    """From this many baselines to the right. What neither camera saw is blurred over from its rim."""
    import cv2
    import numpy
    margin = 96  # The matcher gives nothing for as many columns as it has disparities.
    padded = [cv2.copyMakeBorder(image, 0, 0, margin, 0, cv2.BORDER_REPLICATE) for image in (left, right)]
    matcher = cv2.StereoSGBM_create(0, margin, 5, 400, 3200, mode=cv2.STEREO_SGBM_MODE_HH)
    rough = numpy.maximum(matcher.compute(*padded)[:, margin:], 0).astype(numpy.float32) / 16
    # Noise in a disparity is multiplied by the shift, and would shred the texture.
    disparity = cv2.bilateralFilter(cv2.medianBlur(rough, 5), 15, 2, 6)
    height, width = left.shape
    fine = 8
    dense = cv2.resize(disparity, (fine * width, height), interpolation=cv2.INTER_LINEAR)
    rows, columns = numpy.indices(dense.shape)
    landed = numpy.rint((columns + 0.5) / fine - 0.5 - baselines * dense).astype(int)
    is_drawn = (landed >= 0) & (landed < width) & (abs(numpy.gradient(dense, axis=1)) < 0.5 / fine)
    nearest = numpy.full(left.shape, -1, numpy.float32)
    numpy.maximum.at(nearest, (rows[is_drawn], landed[is_drawn]), dense[is_drawn])
    rows, columns = numpy.indices(left.shape, numpy.float32)
    view = cv2.remap(left, columns + baselines * nearest, rows, cv2.INTER_CUBIC)
    return cv2.inpaint(view, (nearest < 0).astype(numpy.uint8), 2, cv2.INPAINT_TELEA)


def side_pass(drive: Path, frames: slice, right_m: float) -> Path:
    """A recording of these frames alone."""
    import cv2
    copy = scratch()
    (copy / 'cam0/data').mkdir(parents=True)
    (copy / 'calib.yaml').symlink_to(drive / 'calib.yaml')
    lefts, rights = (draws.rows(drive / camera / 'data.csv')[frames] for camera in ('cam0', 'cam1'))
    for (time, left), (_, right) in zip(lefts, rights):
        pair = [cv2.imread(str(drive / file), cv2.IMREAD_GRAYSCALE)
                for file in (f'cam0/data/{left}', f'cam1/data/{right}')]
        cv2.imwrite(str(copy / f'cam0/data/{time}.png'), side_view(pair[0], pair[1], right_m / KITTI_BASELINE_M))
    (copy / 'cam0/data.csv').write_text(''.join(f'{time},{time}.png\n' for time, _ in lefts))
    return copy
