"""The select, refine and model cycle of Hombal, Sanderson and Blidberg, "Adaptive Multiscale Sampling in Robotic
Sensor Networks", in the unit cube of any dimension."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agent.arrays import Array
from agent.errors import InputError, suggest
from agent.estimators.hrbf.dyadic import gaussians
from agent.options import require_count, require_not_negative, require_positive

SELECTIONS = ("residue", "correlation", "random")

Place = tuple[float, ...]


class Node(NamedTuple):
    level: int
    place: Place
    """Dyadic fractions, which floats hold exactly."""

    def children(self) -> list["Node"]:
        half = 0.5 ** (self.level + 1)
        axes = [[at for at in (centre - half, centre, centre + half) if 0 <= at <= 1] for centre in self.place]
        return [Node(self.level + 1, place) for place in itertools.product(*axes)]


@dataclass(frozen=True)
class Rules:
    selection: str = "residue"
    levels: int = 7
    alpha: float = 1.0
    """A basis's width, in steps of its level."""
    theta: float = 0.0
    """From 0, which selects by information alone, to 1, by nearness alone."""
    beta: float = 10.0
    """Nearness is exp(-beta × distance²), with distance in widths of the domain."""

    def __post_init__(self) -> None:
        if self.selection not in SELECTIONS:
            raise InputError(f"there is no selection '{self.selection}': {suggest(str(self.selection), SELECTIONS)}")
        require_count(12, levels=self.levels)
        require_positive(alpha=self.alpha, beta=self.beta)
        require_not_negative(theta=self.theta)
        if self.levels < 2 or self.theta > 1:
            raise InputError(
                f"msas has levels = {self.levels} and theta = {self.theta}: give at least 2, and at most 1"
            )


class MultiscaleSampler:
    """`measure` gives the field at sites, or NaN for one that is yet to be read, which has no residue meanwhile.

    `site_of` gives where a node is sampled, or None if it cannot be.
    """

    def __init__(
        self,
        dimensions: int,
        measure: Callable[[Array], Array],
        rules: Rules,
        seed: int = 0,
        site_of: Callable[[Node], Array | None] = lambda node: np.array(node.place),
    ) -> None:
        self.rules, self.measure, self._site_of = rules, measure, site_of
        self._random = np.random.default_rng(seed)
        self.sites, self.values, self.residues = np.zeros((0, dimensions)), np.zeros(0), np.zeros(0)
        self.modelled: list[Node] = []
        self.weights: Array = np.zeros(0)
        self.candidates: dict[Node, int] = {}
        """The unmodelled children of modelled nodes, each with its row of `sites`."""
        self._rows: dict[Place, int] = {}
        self._roots = [Node(1, place) for place in itertools.product((0.0, 0.5, 1.0), repeat=dimensions)]
        self._refine(self._roots)
        self._model(self._roots)

    def step(self, position: Array | None = None) -> Array:
        """One iteration, from where the vehicle is. Returns the sites newly sampled, which may be none."""
        node, known = self.select(position), len(self.sites)
        del self.candidates[node]
        self._refine([node])
        self._model([node])
        return self.sites[known:]

    def select(self, position: Array | None = None) -> Node:
        nodes, rules = list(self.candidates), self.rules
        if rules.selection == "random":
            information = self._random.random(len(nodes))
        elif rules.selection == "residue":
            information = np.abs(self.residues[list(self.candidates.values())])
        else:
            bases = self.bases(self.sites, nodes)
            information = np.abs(self.residues @ bases) / np.maximum(np.linalg.norm(bases, axis=0), 1e-30)
        places = np.array([node.place for node in nodes])
        apart = np.zeros(len(nodes)) if position is None else ((places - position) ** 2).sum(axis=1)
        score = (1 - rules.theta) * information / (information.max() or 1) + rules.theta * np.exp(-rules.beta * apart)
        # A flat field leaves every node equal: then coarse goes before fine, and near before far.
        return nodes[int(np.lexsort(np.array([apart, [node.level for node in nodes], -score]))[0])]

    def predict(self, points: Array) -> Array:
        return self.bases(points, self.modelled) @ self.weights

    def remeasure(self) -> None:
        """Reads every site again, and refits the same bases in the same order."""
        self.values = self.measure(self.sites)
        nodes, count = self.modelled, len(self._roots)
        self.modelled, self.weights, self.residues = [], np.zeros(0), np.nan_to_num(self.values)
        for group in (nodes[:count], *([node] for node in nodes[count:])):
            self._model(group)

    def bases(self, points: Array, nodes: list[Node]) -> Array:
        places = np.reshape([node.place for node in nodes], (len(nodes), points.shape[1]))
        return gaussians(points, places, self.rules.alpha * 0.5 ** np.array([node.level for node in nodes]))

    def _refine(self, nodes: list[Node]) -> None:
        found: list[Array] = []
        modelled = set(self.modelled)
        for child in (child for node in nodes if node.level < self.rules.levels for child in node.children()):
            if child.place not in self._rows and (site := self._site_of(child)) is not None:
                self._rows[child.place] = len(self.sites) + len(found)
                found.append(site)
            if child.place in self._rows and child not in modelled:
                self.candidates[child] = self._rows[child.place]
        if found:
            sites = np.array(found)
            values = self.measure(sites)
            self.residues = np.r_[self.residues, np.nan_to_num(values - self.predict(sites))]
            self.sites, self.values = np.vstack([self.sites, sites]), np.r_[self.values, values]

    def _model(self, nodes: list[Node]) -> None:
        """Only the new bases are fitted, to the residues at every site: the older weights stand."""
        bases = self.bases(self.sites, nodes) * np.isfinite(self.values)[:, None]
        weights = np.linalg.lstsq(bases, self.residues, rcond=1e-6)[0]
        self.modelled, self.weights = self.modelled + nodes, np.r_[self.weights, weights]
        self.residues = self.residues - bases @ weights


def mission_time_s(track_m: float, samples: int, speed_mps: float, dwell_s: float) -> float:
    """
    >>> mission_time_s(1000, 10, speed_mps=2, dwell_s=30)
    800.0
    """
    return track_m / speed_mps + samples * dwell_s


def mission_energy_j(time_s: float, speed_mps: float, drag_kg_per_m: float, hotel_w: float) -> float:
    """As the paper has it, the motors draw their power during the stops too."""
    return (drag_kg_per_m * speed_mps**3 + hotel_w) * time_s
