"""Where a stream of positions ought to be, by its own velocities. Points are complex: east + north × i."""

import math

from hardware.history import METRES_A_DEGREE

_LONGEST_GAP_S = 5.0
_LEAST_JUMP_M = 1.5
_FOLLOW_S = 3.0
_NOISE_S, _NOISE_GATE = 20.0, 4.0
_TIMING_S = 0.15  # a position and its velocity are not of quite the same moment
_DRIFT_MPS, _DRIFT_SHARE = 0.02, 0.005
_UNSEEN_M_S3 = 0.1  # what a vehicle can do between two reports that neither's velocity shows
_UNDONE_WITHIN_S = 300.0


def metres(start: complex, end: complex) -> complex:
    """Between two nearby places, each longitude + latitude × i."""
    east = math.remainder(end.real - start.real, 360) * math.cos(math.radians(start.imag))
    return complex(east, end.imag - start.imag) * METRES_A_DEGREE


def moved(place: complex, by_m: complex) -> complex:
    degrees = by_m / METRES_A_DEGREE
    lon = place.real + degrees.real / math.cos(math.radians(place.imag))
    return complex(math.remainder(lon, 360), place.imag + degrees.imag)


class Reckoning:
    """Follows the reports while they agree with it, and goes on by the velocity alone while they do not."""

    def __init__(self) -> None:
        self.time_s = -math.inf
        self.reported = self.velocity = 0j
        self.error_m = 0j
        """From where it ought to be to where it is reported."""
        self.doubted_s: float | None = None
        """Since when the reports have been in doubt."""
        self.steps = 0
        """Jumps that have been accepted."""
        self._noise_m2 = self._unseen_m2 = self._drift_m = self._worst_m = 0.0
        self._reports = 0
        self._step_m, self._stepped_s = 0j, -math.inf

    @property
    def place(self) -> complex:
        return moved(self.reported, -self.error_m)

    @property
    def noise_gate_m(self) -> float:
        return _NOISE_GATE * math.sqrt(self._noise_m2)

    def add(self, time_s: float, reported: complex, velocity: complex) -> None:
        """Times must rise."""
        seconds, before = time_s - self.time_s, self.velocity
        surprise_m = metres(self.reported, reported) - min(seconds, _UNDONE_WITHIN_S) * (before + velocity) / 2
        self.time_s, self.reported, self.velocity = time_s, reported, velocity
        if seconds > _LONGEST_GAP_S:
            self.error_m = self.error_m + surprise_m if seconds < _UNDONE_WITHIN_S else 0j
            self.steps += self.doubted_s is not None
            self._start_again()
            return
        speed_mps = max(abs(before), abs(velocity))
        gate_m = max(_LEAST_JUMP_M + _TIMING_S * speed_mps, self.noise_gate_m)
        if speed_mps or abs(surprise_m) > gate_m:  # some receivers give no velocity, and send zeros
            self.error_m += surprise_m
        self._unseen_m2 += (abs(velocity - before) * seconds / 4 + _UNSEEN_M_S3 * seconds**3) ** 2
        self._drift_m += (_DRIFT_MPS + _DRIFT_SHARE * speed_mps) * seconds
        self._reports += 1
        off_m = abs(self.error_m)
        agrees = off_m <= gate_m + math.sqrt(self._unseen_m2) + self._drift_m
        if self.doubted_s is not None:  # a jump is not over because the reckoning has grown vague
            agrees &= off_m <= max(gate_m, self._worst_m / 2)
        self._worst_m = 0.0 if agrees else max(self._worst_m, off_m)
        noise_m = min(off_m if agrees and speed_mps else abs(surprise_m), gate_m)
        self._noise_m2 += max(min(seconds / _NOISE_S, 0.02), 1 / self._reports) * (noise_m**2 - self._noise_m2)
        if agrees:
            kept = math.exp(-seconds / _FOLLOW_S)
            self.error_m, self.doubted_s = kept * self.error_m, None
            self._unseen_m2, self._drift_m = kept**2 * self._unseen_m2, kept * self._drift_m
        elif self._undoes_the_last_step(gate_m):
            self.accept()
            self._stepped_s = -math.inf
        elif self.doubted_s is None:
            self.doubted_s = time_s

    def overrule(self, error_m: complex, *, in_doubt: bool) -> None:
        """The last report's error is better known from elsewhere."""
        self.error_m, self._unseen_m2, self._drift_m = error_m, 0.0, 0.0
        self.doubted_s = self.time_s if in_doubt else None

    def accept(self) -> None:
        """The reports are right after all."""
        self.steps += 1
        self._start_again()

    def _start_again(self) -> None:
        self._step_m, self._stepped_s = self.error_m, self.time_s
        self.error_m, self.doubted_s = 0j, None
        self._unseen_m2 = self._drift_m = self._worst_m = 0.0

    def _undoes_the_last_step(self, gate_m: float) -> bool:
        """A jump that outlasted the doubt, or began in a gap, has ended."""
        is_recent, length_m = self.time_s - self._stepped_s < _UNDONE_WITHIN_S, abs(self._step_m)
        return is_recent and abs(self.error_m + self._step_m) < min(gate_m, length_m / 3) + length_m / 10
