#include "decision/pulses.h"

#include "decision/limits.h"
#include "validity.h"

/* Edges of the newest one's size, rising and falling in turn. */
static int gather(const edge *chosen[], const edges *from, int most)
{
    const edge *newest = chosen[0] = edges_back(from, 0);
    float swing_a = edge_swing(newest);
    int count = 1;
    for (unsigned age = 1; age < from->count && count <= most; age++) {
        const edge *it = edges_back(from, age);
        if (newest->at_s - it->at_s > LONGEST_RUN_S || edge_swing(it) > LARGEST_SWING * swing_a)
            break;
        if (edge_swing(it) < SMALLEST_SWING * swing_a)
            continue;
        if (it->rising != chosen[count - 1]->rising) {
            chosen[count++] = it;
            swing_a += (edge_swing(it) - swing_a) * SWING_GAIN;
        } else if (chosen[count - 1]->at_s - it->at_s > SAME_SLOPE_S) {
            break;
        } else if (count > 1 && edge_swing(it) > edge_swing(chosen[count - 1])) {
            chosen[count - 1] = it; /* of one slope's two parts, the larger is the switch */
        }
    }
    return count;
}

/* The period that begins with this edge. */
static float period_from(const pulse_run *self, int index)
{
    return (float)(self->edge[index - 2]->at_s - self->edge[index]->at_s);
}

/* Goes back while every period, from rise to rise and from fall to fall, stays near the mean of the later ones. The
 * newest five edges show how near that should be, so a clean run sheds the edge of a border that happens to fit. */
static void keep_regular(pulse_run *self, int gathered, int most)
{
    self->count = gathered < 3 ? gathered : 3;
    float mean_s = gathered < 3 ? 0 : period_from(self, 2), tolerance_s = MOST_JITTER * mean_s, worst_s = 0;
    for (int n = 3; n < gathered && n < most; n++) {
        float deviation_s = period_from(self, n) - mean_s;
        if (fabsf(deviation_s) > tolerance_s)
            break;
        self->count = n + 1;
        if (self->count <= QUICK_EDGES)
            worst_s = larger(worst_s, fabsf(deviation_s));
        mean_s += deviation_s / (float)(n - 1);
        if (self->count == QUICK_EDGES - 1)
            tolerance_s = smaller(tolerance_s, LEAST_TOLERANCE_S + TOLERANCE_BY_JITTER * worst_s);
    }
    self->jitter = worst_s / (mean_s + TINY);
    if (self->count == gathered)
        self->edge[gathered] = NULL;
}

/* Least squares: two straight lines of one slope, through the rising and through the falling edges. The oldest edge
 * may be a border's, so it is left out if it can be missed. */
static void fit(pulse_run *self)
{
    float covariance = 0, variance = 0, mean_age_s[2], middle[2], swing_a = 0;
    int used = self->count - (self->count > QUICK_EDGES);
    for (int side = 0; side < 2; side++) {
        int count = (used + 1 - side) / 2;
        float sum_s = 0;
        middle[side] = (float)(count - 1) / 2;
        for (int n = 0; n < count; n++) {
            const edge *it = self->edge[2 * n + side];
            float age_s = (float)(self->edge[0]->at_s - it->at_s);
            sum_s += age_s;
            covariance += ((float)n - middle[side]) * age_s;
            variance += square((float)n - middle[side]);
            swing_a += edge_swing(it);
        }
        mean_age_s[side] = sum_s / (float)count;
    }
    self->period_s = covariance / variance;
    float newest_level_s = mean_age_s[1] - mean_age_s[0] - (middle[1] - middle[0]) * self->period_s;
    self->high_s = self->edge[0]->rising ? self->period_s - newest_level_s : newest_level_s;
    self->slip = fabsf(period_from(self, 2) / self->period_s - 1);
    self->swing_a = swing_a / (float)used;
}

bool atb_pulses_find(pulse_run *self, const edges *from, int most)
{
    ATB_ASSERT(from->count > 0 && most >= LEAST_EDGES && most <= MOST_RUN_EDGES);
    keep_regular(self, gather(self->edge, from, most), most);
    if (self->count < LEAST_EDGES)
        return false;
    fit(self);
    return true;
}

atb_code atb_pulses_nearest_code(float period_s)
{
    atb_code code = ATB_CODE75;
    while (code < ATB_CODE220 && 60 / period_s > (code_rate_ppm(code) + code_rate_ppm((atb_code)(code + 1))) / 2)
        code = (atb_code)(code + 1);
    return code;
}

/* STMA-2274, STMA-15001 */
atb_code atb_pulses_code(float period_s, float slack_ppm)
{
    atb_code code = atb_pulses_nearest_code(period_s);
    float nominal_ppm = code_rate_ppm(code), error_ppm = larger(LEAST_RATE_ERROR_PPM, RATE_ERROR * nominal_ppm);
    return fabsf(60 / period_s - nominal_ppm) <= LEGAL_RATE_OFFSET_PPM + error_ppm + slack_ppm ? code : ATB_NO_CODE;
}
