import numpy as np
import pytest

import lode


def test_a_car_and_a_parked_one_keep_their_tracks_from_a_moving_sensor():
    tracker = lode.Tracker()
    for scan in range(20):
        time = scan / 10
        pose = np.eye(4)
        pose[0, 3] = 4e5 + 8 * time
        boxes = [
            [30 - 8 * time, 4, -1, 4, 2, 1.5, 0],
            [10 + 4 * time, 0, -1, 4, 2, 1.5, 0],
            [5, -9, 0, 1, 1, 1, 0],
        ]
        order = [0, 1, 2] if scan % 2 else [2, 1, 0]
        found = lode.Boxes(boxes, scores=[0.8, 0.7, 0.1], classes=["Car"])[order]
        tracked = tracker.update(found, time, pose)
        by_y = dict(zip(tracked.boxes[:, 1], tracked.tracks, strict=True))
        assert by_y == {0: 0, 4: 1}
        assert np.allclose(found.boxes[tracked.detections], tracked.boxes, rtol=1e-6)
    assert tracked[np.argsort(tracked.tracks)].velocities == pytest.approx(
        np.array([[12, 0], [0, 0]]), abs=0.05
    )
    with pytest.raises(lode.Error, match="does not come after"):
        tracker.update(found, 0, pose)
