"""Elementary functions of `Lanes`, good to the last digit or two. Each is a short Taylor series."""

import math

from fe_fatigue.runtime.compiled import inline
from fe_fatigue.runtime.lanes import Lanes, polynomial, power_of_two, where

_EXPONENTIAL = tuple(1 / math.factorial(k) for k in range(1, 14))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(11))
_ARCTANGENT = tuple((-1) ** k / (2 * k + 1) for k in range(20))
#: Adding this rounds a number to an integer, and leaves that in the sum's low bits.
_ROUND = 1.5 * 2**52
#: ln 2 in two parts, of which the first times any exponent is exact.
_LN2, _LN2_REST = 0.6931471803691238, 1.9082149292705877e-10
#: Beyond this, an exponential nears the ends of floating point.
_REACH = 700.0


@inline
def at_least(x: Lanes, least: Lanes) -> Lanes:
    """NaN in `x` stays."""
    return where(x < least, least, x)


@inline
def at_most(x: Lanes, most: Lanes) -> Lanes:
    return where(x > most, most, x)


@inline
def exponentials(x: Lanes) -> tuple[Lanes, Lanes]:
    """exp(x), and exp(x) - 1 with all its digits."""
    x = at_most(at_least(x, -_REACH), _REACH)
    shifted = x * (1 / math.log(2)) + _ROUND
    k, scale = shifted - _ROUND, power_of_two(shifted)
    rest = x - k * _LN2 - k * _LN2_REST
    more = scale * rest * polynomial(rest, _EXPONENTIAL)
    return more + scale, more + (scale - 1)


@inline
def exp(x: Lanes) -> Lanes:
    return exponentials(x)[0]


@inline
def sin(x: Lanes) -> Lanes:
    """For x from 0 to pi / 2."""
    return x * polynomial(x * x, _SINE)


@inline
def angle(sine: Lanes, cosine: Lanes) -> Lanes:
    """The angle from 0 to pi / 2 that has both, by the tangent of half its distance from pi / 4."""
    tangent = (sine - cosine) / (2**0.5 + sine + cosine)
    return math.pi / 4 + 2 * tangent * polynomial(tangent * tangent, _ARCTANGENT)
