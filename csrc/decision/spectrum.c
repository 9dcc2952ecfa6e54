#include "decision/spectrum.h"

#include "decision/limits.h"
#include "validity.h"

enum { CODES = 6, SLOWER = CODES, FASTER, PROBES }; /* the codes, and a rate on either side of the claimed one */

typedef float by_probe[PROBES];

/* Goertzel's recursion for all probes at once. */
typedef struct {
    by_probe newest, before;
} resonators;

static void resonate(resonators *restrict self, const by_probe twice_cosine, float sample)
{
    for (int probe = 0; probe < PROBES; probe++) {
        float next = (sample - self->before[probe]) + twice_cosine[probe] * self->newest[probe];
        self->before[probe] = self->newest[probe];
        self->newest[probe] = next;
    }
}

/* Of a small angle, by its series, which every processor rounds alike. */
static float twice_cosine_of(float radians)
{
    float x = square(radians);
    return 2 - x * (1 - x / 12 * (1 - x / 30));
}

/* The amplitude of each probe's line in these levels. */
static void find_lines(const float levels_a[], int count, const by_probe twice_cosine, by_probe line_a)
{
    float sum_a = 0;
    for (int n = 0; n < count; n++)
        sum_a += levels_a[n];
    resonators lines = {{0}, {0}};
    for (int n = 0; n < count; n++)
        resonate(&lines, twice_cosine, levels_a[n] - sum_a / (float)count);
    for (int probe = 0; probe < PROBES; probe++) {
        float newest = lines.newest[probe], before = lines.before[probe];
        float line_power = square(newest) + square(before) - twice_cosine[probe] * newest * before;
        line_a[probe] = 2 * sqrtf(larger(0, line_power)) / (float)count;
    }
}

/* The carrier's variation (STMA-7263) has lines of its own. It rides on the top of the pulses, so that is cut off.
 * Returns the highest level. */
static float cut_tops(float levels_a[], int count)
{
    float least_a = levels_a[0], most_a = levels_a[0];
    for (int n = 1; n < count; n++) {
        least_a = smaller(least_a, levels_a[n]);
        most_a = larger(most_a, levels_a[n]);
    }
    for (int n = 0; n < count; n++)
        levels_a[n] = smaller(levels_a[n], least_a + KEPT_HEIGHT * (most_a - least_a));
    return most_a;
}

/* A short pulse's harmonics are nearly as strong as its fundamental, so the rates up there count for less. No code has
 * a line far below its rate, so the rates down there count for more. */
static float rival_weight(float rival_hz, float own_hz)
{
    if (rival_hz > HARMONICS_FROM * own_hz)
        return HARMONIC_WEIGHT;
    return own_hz > HARMONICS_FROM * rival_hz ? SUBHARMONIC_WEIGHT : NEIGHBOUR_WEIGHT;
}

static float strongest_rival_a(const by_probe line_a, const by_probe hz, int own)
{
    float strongest_a = 0;
    for (int probe = 0; probe < PROBES; probe++)
        if (probe != own)
            strongest_a = larger(strongest_a, line_a[probe] * rival_weight(hz[probe], hz[own]));
    return strongest_a;
}

static float strongest_harmonic_a(const by_probe line_a, const by_probe hz, int own)
{
    float strongest_a = 0;
    for (int probe = 0; probe < CODES; probe++)
        if (hz[probe] > HARMONICS_FROM * hz[own])
            strongest_a = larger(strongest_a, line_a[probe] * HARMONIC_WEIGHT);
    return strongest_a;
}

atb_refusal atb_spectrum_agrees(atb_code claimed, double from_s, double to_s, const band *signal,
                                const envelope *levels)
{
    ATB_ASSERT(claimed >= ATB_CODE75 && claimed <= ATB_CODE220);
    by_probe hz = {75 / 60.0f, 96 / 60.0f, 120 / 60.0f, 147 / 60.0f, 180 / 60.0f, 220 / 60.0f}; /* STMA-2274 */
    int own = (int)claimed - ATB_CODE75;
    hz[SLOWER] = hz[own] * (1 - NEIGHBOUR_RATE);
    hz[FASTER] = hz[own] * (1 + NEIGHBOUR_RATE);
    by_probe twice_cosine;
    for (int probe = 0; probe < PROBES; probe++)
        twice_cosine[probe] = twice_cosine_of((float)(2 * PI * signal->step_s) * hz[probe]);

    float levels_a[BAND_HISTORY] = {0};
    int64_t first = band_step_at(signal, from_s), last = band_step_at(signal, to_s);
    int count = last > first ? (int)(last - first) + 1 : 1;
    for (int n = 0; n < count; n++)
        levels_a[n] = envelope_at(levels, first + n)[LEVEL];
    float highest_a = cut_tops(levels_a, count);
    by_probe line_a;
    find_lines(levels_a, count, twice_cosine, line_a);
    atb_refusal verdict = first_refusal(at_least(line_a[own], LEAST_LINE_A, ATB_FAINT_LINE),
                                        at_least(line_a[own], strongest_rival_a(line_a, hz, own), ATB_OTHER_LINE));

    /* STMA-2265: current that flows the same way in both rails may have the line too, if it is a legal disturbance or
     * much weaker. The band has the right rail negated, so that current is in their difference. */
    float most_parallel_a = larger(MOST_PARALLEL_LINE * line_a[own], LEGAL_PARALLEL_LINE_A), strongest_a = 0;
    for (int n = 0; n < count; n++) {
        const phasor *rail = band_at(signal, first + n)->rail;
        levels_a[n] = smaller(magnitude(minus(rail[LEFT], rail[RIGHT])) / 2, highest_a); /* a surge counts no more */
        strongest_a = larger(strongest_a, levels_a[n]);
    }
    if (strongest_a > most_parallel_a) {
        find_lines(levels_a, count, twice_cosine, line_a);
        verdict = first_refusal(verdict, at_most(line_a[own], most_parallel_a, ATB_NOT_OPPOSITE));
    }
    if (strongest_a < LEAST_SWING_A)
        return verdict;

    /* In the rail that weighs more, a foreign code can cancel every second pulse. The rails' mean still has them. */
    for (int n = 0; n < count; n++)
        levels_a[n] = (envelope_at(levels, first + n)[LEFT] + envelope_at(levels, first + n)[RIGHT]) / 2;
    find_lines(levels_a, count, twice_cosine, line_a);
    return first_refusal(verdict, at_least(line_a[own], strongest_harmonic_a(line_a, hz, own), ATB_OTHER_LINE));
}
