#include "decision/sidebands.h"

#include "decision/limits.h"
#include "dsp/bins.h"
#include "validity.h"

/* A phasor that turns evenly, from one step to the next. */
typedef struct {
    phasor now, advance;
} rotor;

/* The sums for a straight line through points, by least squares. */
typedef struct {
    float x, y, xx, xy, yy;
} line_fit;

static phasor next_of(rotor *self)
{
    phasor now = self->now;
    self->now = times(now, self->advance);
    return now;
}

/* The strongest line in the sum, of size 1. High levels count for more, or a short pulse's sideband could win. */
static rotor find_carrier(int64_t first, int count, view seen)
{
    ATB_ASSERT(count <= CARRIER_STEPS);
    phasor weighted[CARRIER_STEPS];
    for (int n = 0; n < count; n++) {
        phasor sum = weighted_sum(band_at(seen.band, first + n), seen.weighting->left_share);
        weighted[n] = scaled(sum, magnitude(sum));
    }
    float most_turns = SEARCHED_OFFSET_HZ * (float)HOP_S * 2, spacing = SEARCH_TURNS / (float)count;
    rotor tried = {turn((double)-most_turns), turn((double)spacing)}, best = {{0, 0}, {1, 0}};
    for (int tries = 0; (float)tries * spacing <= 2 * most_turns; tries++) {
        phasor advance = next_of(&tried), line = {0, 0};
        for (int n = count - 1; n >= 0; n--)
            line = plus(against(line, advance), weighted[n]);
        if (power(line) > power(best.now))
            best = (rotor){line, advance};
    }
    best.now = scaled(best.now, 1 / (magnitude(best.now) + TINY));
    return best;
}

/* The Fourier series of a pulse of 1 A, as it comes through the filter. The harmonics of code75 prove nothing, as they
 * are the rates of code147 and code220. */
static void find_harmonics(const rhythm *code, float size_a[HARMONICS])
{
    phasor half_pulse = turn((double)(code->high_s / code->period_s / 2));
    rotor phase = {half_pulse, half_pulse};
    int used = atb_pulses_nearest_code(code->period_s) == ATB_CODE75 ? 1 : HARMONICS;
    for (int k = 1; k <= HARMONICS; k++) {
        float hz = (float)k / code->period_s, exact_a = 2 * next_of(&phase).im / ((float)PI * (float)k);
        size_a[k - 1] = k <= used && hz < FURTHEST_SIDEBAND_HZ ? exact_a * atb_band_gain(hz) : 0;
    }
}

/* At this phase of the code. The real part is the pulse itself. The imaginary part is what its sidebands on one side
 * would add at right angles to the carrier, if the other side did not cancel it. */
static phasor pulse_at(const float size_a[HARMONICS], phasor phase)
{
    phasor sum = {0, 0};
    for (int k = HARMONICS; k >= 1; k--)
        sum = times(plus(sum, (phasor){size_a[k - 1], 0}), phase);
    return sum;
}

static void add_point(line_fit *self, float x, float y)
{
    *self = (line_fit){self->x + x, self->y + y, self->xx + x * x, self->xy + x * y, self->yy + y * y};
}

static line_fit about_the_mean(line_fit it, float count)
{
    return (line_fit){.xx = larger(TINY, it.xx - it.x * it.x / count),
                      .xy = it.xy - it.x * it.y / count,
                      .yy = it.yy - it.y * it.y / count};
}

/* A traction step or the start of a recording rings in the band. What follows can still be measured, if it is half. */
static int64_t first_after_surges(int64_t first, int64_t last, view seen)
{
    for (int64_t n = (first + last) / 2; n >= first; n--) {
        const rails *step = band_at(seen.band, n);
        float apart_a = magnitude(minus(step->rail[LEFT], step->rail[RIGHT]));
        if (apart_a * weighting_heavier_share(seen.weighting) > RAIL_SURGE_A)
            return band_step_at(seen.band, band_time(seen.band, (double)n) + RINGING_S);
    }
    return first;
}

sidebands atb_sidebands_measure(const rhythm *code, double from_s, double to_s, view seen)
{
    int64_t last = band_step_at(seen.band, to_s);
    int64_t first = first_after_surges(band_step_at(seen.band, from_s), last, seen);
    int count = last > first ? (int)(last - first) + 1 : 1;
    float size_a[HARMONICS];
    find_harmonics(code, size_a);
    double period_s = (double)code->period_s, middle_s = code->rise_s + (double)code->high_s / 2;
    rotor phase = {turn((band_time(seen.band, (double)first) - middle_s) / period_s),
                   turn(seen.band->step_s / period_s)};
    int pieces = (count + CARRIER_STEPS - 1) / CARRIER_STEPS, piece = (count + pieces - 1) / pieces;
    rotor carrier = {{0, 0}, {0, 0}};

    line_fit along[LEVEL + 1] = {{0}}, across[LEVEL + 1] = {{0}};
    for (int n = 0; n < count; n++) {
        if (n % piece == 0)
            carrier = find_carrier(first + n, count - n < piece ? count - n : piece, seen);
        const rails *step = band_at(seen.band, first + n);
        const phasor currents[] = {step->rail[LEFT], step->rail[RIGHT], weighted_sum(step, seen.weighting->left_share)};
        phasor pulse = pulse_at(size_a, next_of(&phase)), reference = next_of(&carrier);
        for (int figure = LEFT; figure <= LEVEL; figure++) {
            phasor current = against(currents[figure], reference);
            add_point(&along[figure], pulse.re, current.re);
            add_point(&across[figure], pulse.im, current.im);
        }
    }

    sidebands found;
    float memory = NOISE_MEMORY_S * (float)seen.band->steps_per_s, freedom = larger(1, (float)count - 2 * memory);
    for (int figure = LEFT; figure <= LEVEL; figure++) {
        line_fit even = about_the_mean(along[figure], (float)count), odd = about_the_mean(across[figure], (float)count);
        found.step_a[figure] = even.xy / even.xx;
        found.weaker_a[figure] = found.step_a[figure] - fabsf(odd.xy / odd.xx);
        found.spread_a[figure] = sqrtf(larger(0, even.yy - even.xy * found.step_a[figure]) / freedom);
        found.error_by_spread = sqrtf(memory / even.xx);
    }
    return found;
}
