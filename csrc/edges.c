#include "edges.h"

enum { SPAN = 2 * EDGE_REACH + 1 };

/* The shallowest code has 3 A / 6.5 A; a steady carrier that varies by 15 % stays above 0.85 / 1.15 (STMA-7263). */
#define DEEPEST_VARIATION 0.72f

/* The filter makes any real pulse or gap wider than this, in steps. The dip at a jump of the carrier's phase is not. */
#define NARROWEST 2.25f

static float between(const float rise[SPAN], float at)
{
    float inside = larger(0, smaller(at, SPAN - 1.001f));
    int whole = (int)inside;
    return rise[whole] + (inside - (float)whole) * (rise[whole + 1] - rise[whole]);
}

/* A narrow peak or dip lies between two steps: on the parabola through three. */
static float extreme(const float rise[SPAN], int at)
{
    if (at == 0 || at == SPAN - 1)
        return rise[at];
    float slope = rise[at + 1] - rise[at - 1], bend = 2 * rise[at] - rise[at + 1] - rise[at - 1];
    return fabsf(slope) < fabsf(bend) ? rise[at] + square(slope) / (8 * bend) : rise[at];
}

/* `rise` holds the levels around a steepest point, negated if they fall. */
static bool measure(const float rise[SPAN], bool rising, int64_t first_step, float least_swing_a, edge *found)
{
    int foot = EDGE_REACH - 1, top = EDGE_REACH + 1;
    while (foot > 0 && rise[foot - 1] < rise[foot])
        foot--;
    while (top < SPAN - 1 && rise[top + 1] > rise[top])
        top++;
    float from = extreme(rise, foot), to = extreme(rise, top);
    float high_a = rising ? to : -from, low_a = rising ? from : -to;
    if (high_a - low_a < least_swing_a || low_a > DEEPEST_VARIATION * high_a)
        return false;

    float half = (from + to) / 2;
    int below = foot;
    while (below < top - 1 && rise[below + 1] < half)
        below++;
    float at = (float)below + (half - rise[below]) / (rise[below + 1] - rise[below]);
    if (between(rise, rising ? at - NARROWEST : at + NARROWEST) * (rising ? 1.0f : -1.0f) > (rising ? half : -half))
        return false;

    found->at = (double)first_step + (double)at;
    found->rising = rising;
    found->high_a = high_a;
    found->low_a = low_a;
    found->high_step = first_step + (rising ? top : foot);
    found->low_step = first_step + (rising ? foot : top);
    found->plateau_from = 0;
    return true;
}

bool edges_find(edges *self, const band *signal, int view, float least_swing_a)
{
    int64_t first_step = signal->steps - SPAN, centre = first_step + EDGE_REACH;
    float slope = band_at(signal, centre + 1)->level_a[view] - band_at(signal, centre - 1)->level_a[view];
    if (fabsf(slope) < 0.4f * least_swing_a)
        return false;

    float rise[SPAN];
    for (int n = 0; n < SPAN; n++)
        rise[n] = (slope > 0 ? 1.0f : -1.0f) * band_at(signal, first_step + n)->level_a[view];
    const float *middle = &rise[EDGE_REACH];
    if (fabsf(slope) <= middle[0] - middle[-2] || fabsf(slope) < middle[2] - middle[0])
        return false;

    int next = self->newest == EDGE_HISTORY - 1 ? 0 : self->newest + 1;
    if (!measure(rise, slope > 0, first_step, least_swing_a, &self->ring[next]))
        return false;
    self->newest = next;
    self->count += self->count < EDGE_HISTORY;
    return true;
}
