"""One planning cycle of Brancato and Wolek's algorithms 1 and 2: waypoints on springs, drawn to Voronoi centroids."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from agent.arrays import Array
from agent.estimators import Estimate
from agent.geo import Area

_PATH_STIFFNESS = 1.0
_FIRST_CENTROID_STIFFNESS = 2.0
_AT_REST = 1e-4  # the paper's η, in the area's sides a unit of time
_MOST_STEPS = 30
_MOST_ROUNDS = 14


@dataclass(frozen=True)
class Robot:
    position: Array
    visited: Array
    """Waypoints that no longer move, but keep their Voronoi cells."""
    ahead: Array
    speed_mps: float
    time_s: float
    """What is left of the mission."""
    tolerance_s: float
    duration_s: Callable[[Array], float]
    """Of the rest of the mission, were these its waypoints."""
    home: Array | None = None
    """Where the last waypoint's spring is tied, if anywhere."""


def priority(estimate: Estimate, mean: float, variance: float, alpha: float) -> Array:
    """Equation 33, for a field of this mean and variance, scaled to the paper's 0 and 1."""
    return (alpha + estimate.variance / variance) * np.abs(estimate.mean - mean) / math.sqrt(variance)


def centroids(generators: Array, grid: Array, density: Array) -> Array:
    """Each Voronoi cell's centre of mass, as a sum over a grid (18). A cell without mass keeps its generator."""
    origin = grid[0]
    sites, points = (generators - origin).astype(np.float32), (grid - origin).astype(np.float32)
    scores = points @ sites.T
    scores -= (sites**2).sum(axis=1) / 2
    cell = scores.argmax(axis=1)
    mass, x, y = (np.bincount(cell, density * term, len(sites)) for term in (1, *(grid - origin).T))
    held = mass > 0
    found = generators.copy()
    found[held] = origin + np.column_stack([x, y])[held] / mass[held, None]
    return found


def fit_paths(
    area: Area, grid: Array, density: Array, robots: Sequence[Robot], out_of_time: Callable[[], bool] = lambda: False
) -> list[Array]:
    """Each robot's waypoints, with its springs retuned until its mission takes the time that it has (37).

    If no round meets every tolerance, the closest is returned.
    """
    paths = best = [robot.ahead for robot in robots]
    stiffness, largest_s = np.full(len(robots), _FIRST_CENTROID_STIFFNESS), np.full(len(robots), 1e-9)
    tolerance_s, least_miss = np.array([robot.tolerance_s for robot in robots]), math.inf
    for _ in range(_MOST_ROUNDS):
        paths = relax(area, grid, density, robots, paths, stiffness)
        spare_s = np.array([robot.time_s - robot.duration_s(path) for robot, path in zip(robots, paths, strict=True)])
        misses = np.abs(spare_s) / tolerance_s
        if (miss := float(np.maximum(misses - 1, 0).sum())) < least_miss:
            best, least_miss = paths, miss
        if not miss or out_of_time():
            break
        largest_s = np.maximum(largest_s, np.abs(spare_s))
        stiffness *= np.where(misses > 1, (1 + np.abs(spare_s) / largest_s) ** np.sign(spare_s), 1)
    return best


def relax(
    area: Area, grid: Array, density: Array, robots: Sequence[Robot], paths: Sequence[Array], stiffness: Array
) -> list[Array]:
    """Algorithm 2: lets the waypoints, of unit mass, come to rest. One that would run aground stops there."""
    counts = [len(path) for path in paths]
    points, visited = np.vstack(paths), np.vstack([robot.visited for robot in robots])
    owner, lasts = np.repeat(np.arange(len(robots)), counts), np.cumsum(counts) - 1
    firsts = lasts - np.array(counts) + 1
    rest_m = np.array([0.5 * robot.speed_mps * robot.time_s / len(robot.ahead) for robot in robots])[owner, None]
    pull = stiffness[owner, None]
    damping, dt = 0.5 * np.sqrt(np.maximum(pull, _PATH_STIFFNESS)), 1 / np.sqrt(pull + 4 * _PATH_STIFFNESS)
    velocity = np.zeros_like(points)
    for _ in range(_MOST_STEPS):
        before, after = np.roll(points, 1, axis=0), np.roll(points, -1, axis=0)
        before[firsts] = [robot.position for robot in robots]
        after[lasts] = [points[last] if r.home is None else r.home for r, last in zip(robots, lasts, strict=True)]
        force = pull * (centroids(np.vstack([points, visited]), grid, density)[: len(points)] - points)
        for link in (before - points, after - points):
            force += _PATH_STIFFNESS * link * (1 - rest_m / np.maximum(np.hypot(*link.T)[:, None], 1e-9))
        velocity += dt * (force - damping * velocity)
        velocity[~area.contains(points + dt * velocity)] = 0
        points = points + dt * velocity
        if np.abs(velocity).max() <= _AT_REST * area.side_m:
            break
    return np.split(points, lasts[:-1] + 1)
