"""The transform between two grey images: proposed cheaply, then proved with templates."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hsopt.errors import NoSolutionError
from hsopt.tensor.geometry import poses, ransac
from hsopt.tensor.geometry.gradients import equalise
from hsopt.tensor.geometry.keypoints import match_keypoints
from hsopt.tensor.geometry.tracking import LEAST_EVIDENCE, Track, follow
from hsopt.tensor.geometry.transforms import corners, facing, project, scaling, translation
from hsopt.tensor.geometry.warping import area, overlap, pixel_size, warp, without_margin
from hsopt.threads import thread_map

_SCREENING_SIDE = 128
# The last is for speckle, which drowns the finer detail.
_PROVING_SIDES = (256, 512, 180)
_RADIUS = 8
_POSES = 8
_FINALISTS = 3
_KEYPOINT_TRIALS = 100_000
_STRETCH = 1.12
# With this evidence, and half of the templates agreeing, no other matcher is tried.
_DECISIVE_EVIDENCE = 10.0

Proposer = Callable[[], list[np.ndarray]]


def align(
    moving: np.ndarray,
    fixed: np.ndarray,
    rng: np.random.Generator,
    *,
    start: np.ndarray | None = None,
    pixel_ratio: float = 1.0,
) -> tuple[Track, str]:
    """The best-supported transform, and the name of the matcher that proposed it.

    `start` is where the georeferences put the moving image. `pixel_ratio` is the scale at which
    the pixels are equal, which is not 1 if the images were reduced unequally.
    """
    moving, fixed = equalise(without_margin(moving)), equalise(without_margin(fixed))
    proved: list[tuple[Track, str]] = []
    for name, propose in _matchers(moving, fixed, rng, start, pixel_ratio):
        proposals = propose()
        starts = _screen(moving, fixed, proposals, rng)
        if name in ("georeference", "keypoints"):
            # These may be right at full size though the thumbnails have nothing in common.
            starts += proposals
        for matrix in starts:
            known = any(track.admits(matrix) for track, _ in proved)
            if not known and (track := _prove(moving, fixed, matrix, rng)):
                proved.append((track, name))
        proved.sort(key=lambda entry: -entry[0].evidence)
        if proved and proved[0][0].evidence >= _DECISIVE_EVIDENCE and proved[0][0].share >= 0.5:
            break
    if not proved:
        raise NoSolutionError(
            "No homography found: the images agree no better than unrelated ones would. Check "
            "that they show the same place, and crop or resample them to a similar extent."
        )
    best, name = proved[0]
    _check_unique(best, [track for track, _ in proved[1:]])
    return _sharpen(moving, fixed, best, rng), name


def _matchers(
    moving: np.ndarray,
    fixed: np.ndarray,
    rng: np.random.Generator,
    start: np.ndarray | None,
    pixel_ratio: float,
) -> Iterator[tuple[str, Proposer]]:
    """The ways to propose transforms, cheapest first."""

    def searched(first: np.ndarray, scales: Sequence[float], angles: Sequence[float]) -> Proposer:
        return lambda: _poses_after(first, moving, fixed, scales, angles)

    if start is not None:
        yield "georeference", lambda: [start]
        yield "georeference", searched(start, [1.0], [0.0])
    yield "keypoints", lambda: _from_keypoints(moving, fixed, rng)
    scales = poses.likely_scales(moving, fixed, pixel_ratio)
    yield "gradients", searched(np.eye(3), scales, poses.UPRIGHT_ANGLES)
    yield "gradients", searched(np.eye(3), scales, poses.OTHER_ANGLES)
    # Radar ranges and degrees of longitude make pixels that are not square on the ground.
    for stretch in (_STRETCH, 1 / _STRETCH):
        yield "gradients", searched(scaling(stretch, 1 / stretch), scales, poses.UPRIGHT_ANGLES)


def _from_keypoints(
    moving: np.ndarray, fixed: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    matches, quality = match_keypoints(moving, fixed)
    # A handful of true matches can still prove a similarity.
    for model in ("homography", "similarity") if len(matches) > 4 else ():
        try:
            found = ransac.find_consensus(
                matches, model, rng, quality=quality, most_trials=_KEYPOINT_TRIALS
            )
        except NoSolutionError:
            continue
        return [facing(found.matrix, matches, found.threshold)]
    return []


def _poses_after(
    first: np.ndarray,
    moving: np.ndarray,
    fixed: np.ndarray,
    scales: Sequence[float],
    angles: Sequence[float],
) -> list[np.ndarray]:
    """The best similarity transforms of the moving image once `first` has been applied to it."""
    outline = project(first, corners(moving.shape))
    width, height = np.ptp(outline, axis=0) + 1
    if not width * height < 25 * max(moving.size, fixed.size):
        return []
    first = translation(*-outline.min(axis=0)) @ first
    placed = warp(moving, np.linalg.inv(first), (round(height), round(width)))
    return [pose @ first for pose in poses.find_poses(placed, fixed, scales, angles, _POSES)]


def _screen(
    moving: np.ndarray, fixed: np.ndarray, proposals: list[np.ndarray], rng: np.random.Generator
) -> list[np.ndarray]:
    """The most promising proposals, corrected on thumbnails."""

    def corrected(job: tuple[np.ndarray, np.random.Generator]) -> Track | None:
        first = follow(moving, fixed, job[0], _SCREENING_SIDE, _RADIUS, job[1])
        return first and follow(moving, fixed, first.matrix, _SCREENING_SIDE, _RADIUS, job[1])

    jobs = zip(proposals, rng.spawn(len(proposals)), strict=True)
    tracks = [track for track in thread_map(corrected, jobs) if track]
    tracks.sort(key=lambda track: -track.evidence)
    return [track.matrix for track in tracks[:_FINALISTS]]


def _prove(
    moving: np.ndarray, fixed: np.ndarray, matrix: np.ndarray, rng: np.random.Generator
) -> Track | None:
    """Test a transform on finer detail than it was chosen for."""
    full = _overlap_side(matrix, moving, fixed)
    for side in dict.fromkeys(min(side, full) for side in _PROVING_SIDES):
        track = follow(moving, fixed, matrix, side, _RADIUS, rng)
        if track and track.evidence > 0:
            matrix = track.matrix
            track = follow(moving, fixed, matrix, side, _RADIUS, rng)
        if track and track.evidence >= LEAST_EVIDENCE:
            return track
    return None


def _check_unique(best: Track, others: list[Track]) -> None:
    for other in others:
        if other.share >= 0.9 * best.share and not best.admits(other.matrix, slack=3):
            raise NoSolutionError(
                "No homography found: the images repeat a pattern, and different transforms fit "
                "them equally well. Include ground that does not repeat, or georeference both."
            )


def _sharpen(
    moving: np.ndarray, fixed: np.ndarray, track: Track, rng: np.random.Generator
) -> Track:
    """Go up the pyramid for as long as the images have detail in common."""
    full = _overlap_side(track.matrix, moving, fixed)
    for side in (min(512, full), full) if full > 640 else (full,):
        finer = follow(moving, fixed, track.matrix, side, _RADIUS * 3 // 4, rng)
        if not track.is_refined_by(finer):
            break
        track = finer
    return track


def _overlap_side(matrix: np.ndarray, moving: np.ndarray, fixed: np.ndarray) -> float:
    """The side of a square as large as the overlap, in the coarser image's pixels."""
    extent = math.sqrt(area(overlap(matrix, moving.shape, fixed.shape)))
    return extent / max(pixel_size(matrix, moving.shape, fixed.shape), 1.0)
