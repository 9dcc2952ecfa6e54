#include "evidence.h"

#include "bins.h"

#define FOREIGN_A 3.5f      /* STMA-2279 */
#define LEAST_HIGH_A 5.0f   /* half-way between that and the weakest code (STMA-2275) */
#define LEAST_STEP_A 1.7f   /* half the weakest code's */
#define LEAST_DUTY 0.2f     /* STMA-2277 */
#define WIDTH_ERROR_S 0.012f /* of a short pulse or gap */
#define SETTLING_STEPS 1.25 /* from an edge to its plateau */
#define NOISE_STEPS 3.6f    /* noise from 68 to 82 Hz takes a new value this often */

static float least_of(const float by_view[VIEWS]) { return smaller(by_view[BOTH], smaller(by_view[LEFT], by_view[RIGHT])); }

/* The parts of the three views that are in phase with one of them. */
static void project(const band_step *step, int view, float along[VIEWS])
{
    phasor direction = scaled(band_view(step, view), 1 / (step->level_a[view] + 1e-9f));
    along[LEFT] = against(step->current.rail[LEFT], direction).re;
    along[RIGHT] = against(step->current.rail[RIGHT], direction).re;
    along[BOTH] = (along[LEFT] + along[RIGHT]) / 2;
}

typedef struct {
    int64_t first, last;
} span;

/* The steps of the steady part between two edges, or else the one in the middle. */
static span between(const edge *from, const edge *to)
{
    span steady = {(int64_t)(from->at + SETTLING_STEPS) + 1, (int64_t)(to->at - SETTLING_STEPS)};
    if (steady.first > steady.last)
        steady.first = steady.last = (int64_t)((from->at + to->at) / 2 + 0.5);
    return steady;
}

static void add_movement(plateau *sums, const band_step *step, const band_step *before)
{
    for (int view = 0; view < VIEWS; view++) {
        float level_a = (step->level_a[view] + before->level_a[view]) / 2 + 1e-9f;
        float across_a = against(band_view(step, view), band_view(before, view)).im / level_a;
        sums->across_squares[view] += square(across_a);
        sums->across_by_level[view] += across_a * level_a;
        sums->moving_squares[view] += square(level_a);
    }
}

static const plateau *plateau_between(const edge *from, edge *to, const band *signal, int view)
{
    if (to->plateau_from == from->at)
        return &to->before;
    span steady = between(from, to);
    plateau sums = {.count = (float)(steady.last - steady.first + 1)};
    for (int64_t n = steady.first; n <= steady.last; n++) {
        const band_step *step = band_at(signal, n);
        float along[VIEWS];
        project(step, view, along);
        if (n > steady.first)
            add_movement(&sums, step, band_at(signal, n - 1));
        for (int other = 0; other < VIEWS; other++) {
            sums.level[other] += step->level_a[other];
            sums.level_squares[other] += square(step->level_a[other]);
            sums.along[other] += along[other];
            sums.along_squares[other] += square(along[other]);
        }
        sums.turning = plus(sums.turning, against(band_view(step, view), band_view(band_at(signal, n - 1), view)));
    }
    to->plateau_from = from->at;
    to->before = sums;
    return &to->before;
}

static void add(plateau *total, const plateau *part)
{
    total->count += part->count;
    for (int view = 0; view < VIEWS; view++) {
        total->level[view] += part->level[view];
        total->level_squares[view] += part->level_squares[view];
        total->across_squares[view] += part->across_squares[view];
        total->across_by_level[view] += part->across_by_level[view];
        total->moving_squares[view] += part->moving_squares[view];
        total->along[view] += part->along[view];
        total->along_squares[view] += part->along_squares[view];
    }
    total->turning = plus(total->turning, part->turning);
}

static float scatter(float sum, float squares, float count) { return larger(0, squares - sum * sum / count); }

/* Two steady carriers in different rails beat like a code. But then one rail leads the other on every rise and lags
 * on every fall, which a code never does. */
static float beat(const train *pulses, const band *signal)
{
    int count = pulses->count & ~1;
    float sum = 0, squares = 0;
    for (int n = 0; n < count; n++) {
        const band_step *step = band_at(signal, (int64_t)(pulses->edge[n]->at + 0.5));
        float lead_a = against(step->current.rail[LEFT], step->current.rail[RIGHT]).im / (step->level_a[pulses->view] + 1e-9f);
        sum += n % 2 ? lead_a : -lead_a;
        squares += square(lead_a);
    }
    /* Noise leads and lags at random, so the standard error comes off. */
    return larger(0, fabsf(sum) - sqrtf(scatter(sum, squares, (float)count))) / (float)count;
}

/* A view's step is that of its level. A foreign carrier in anti-phase can hide that, so the step in phase with the
 * train's own view counts too, less all that a beat could add to it. */
static void weigh(evidence *self, const plateau *low, const plateau *high, int intervals, float spread_a[VIEWS])
{
    float count = low->count + high->count, edge_steps = (float)SETTLING_STEPS * (float)intervals;
    float uncertainty = sqrtf(NOISE_STEPS / (low->count + edge_steps) + NOISE_STEPS / (high->count + edge_steps));
    for (int view = 0; view < VIEWS; view++) {
        self->high_a[view] = high->level[view] / high->count;
        self->low_a[view] = low->level[view] / low->count;
        float by_level = self->high_a[view] - self->low_a[view];
        float by_phase = high->along[view] / high->count - low->along[view] / low->count - 2.5f * self->beat_a;
        float squares = by_phase > by_level ? scatter(low->along[view], low->along_squares[view], low->count) +
                                                  scatter(high->along[view], high->along_squares[view], high->count)
                                            : scatter(low->level[view], low->level_squares[view], low->count) +
                                                  scatter(high->level[view], high->level_squares[view], high->count);
        self->step_a[view] = larger(by_level, by_phase);
        spread_a[view] = sqrtf(squares / larger(count - NOISE_STEPS, count / 2));
        self->error_a[view] = spread_a[view] * uncertainty;
    }
}

/* The code's own ripple and variation (STMA-7263) are the same part of the step in every view. */
static void find_noise(evidence *self, const float spread_a[VIEWS])
{
    float ripple = 1;
    for (int view = 0; view < VIEWS; view++)
        if (spread_a[view] < ripple * self->step_a[view])
            ripple = spread_a[view] / self->step_a[view];
    for (int view = 0; view < VIEWS; view++)
        self->noise.excess_a[view] = sqrtf(larger(0, square(spread_a[view]) - square(ripple * self->step_a[view])));
}

static void find_wobble(evidence *self, const plateau *low, const plateau *high, int intervals)
{
    plateau all = *low;
    add(&all, high);
    for (int view = 0; view < VIEWS; view++) {
        float steady = all.across_by_level[view] * (all.across_by_level[view] / (all.moving_squares[view] + 1e-9f));
        self->noise.wobble_a[view] = sqrtf(larger(0, all.across_squares[view] - steady) / larger(1, all.count - (float)intervals));
    }
}

/* The filter widens and flattens a short pulse or gap. Undo both. */
static void restore(evidence *self, const train *pulses)
{
    bool is_gap = 2 * pulses->high_s > pulses->period_s;
    float shown_s = is_gap ? pulses->period_s - pulses->high_s : pulses->high_s;
    band_pulse was = band_restore(shown_s, is_gap, self->offset_hz);
    self->duty = is_gap ? 1 - was.width_s / pulses->period_s : was.width_s / pulses->period_s;
    float shown_a = self->high_a[pulses->view] - self->low_a[pulses->view];
    if (was.width_s == shown_s || shown_a <= 0)
        return;
    float missing = smaller(1, pulses->swing_a / was.reach / shown_a - 1);
    for (int view = 0; view < VIEWS; view++) {
        float more_a = missing * (self->high_a[view] - self->low_a[view]);
        if (is_gap)
            self->low_a[view] = larger(0, self->low_a[view] - more_a);
        else
            self->high_a[view] += more_a;
    }
}

void evidence_gather(evidence *self, const train *pulses, const band *signal)
{
    plateau low = {0}, high = {0};
    for (int n = 0; n + 1 < pulses->count; n++) {
        edge *end = pulses->edge[n];
        add(end->rising ? &low : &high, plateau_between(pulses->edge[n + 1], end, signal, pulses->view));
    }
    float spread_a[VIEWS];
    self->beat_a = beat(pulses, signal);
    self->offset_hz = angle(high.turning) / (float)(2 * PI * signal->step_s);
    weigh(self, &low, &high, pulses->count - 1, spread_a);
    self->spread_a = spread_a[pulses->view];
    find_noise(self, spread_a);
    find_wobble(self, &low, &high, pulses->count - 1);
    restore(self, pulses);
}

bool evidence_is_own(const evidence *self, float sigmas)
{
    float surely[VIEWS], at_most[VIEWS];
    for (int view = 0; view < VIEWS; view++) {
        surely[view] = self->step_a[view] - larger(sigmas, 2) * self->error_a[view];
        at_most[view] = self->step_a[view] + 2 * self->error_a[view];
        if (self->step_a[view] - smaller(sigmas, 0) * self->error_a[view] < LEAST_STEP_A || self->step_a[view] < sigmas * self->error_a[view])
            return false;
    }
    /* Rails in anti-phase add up in BOTH; at right angles they give 0.71 of that. */
    if (at_most[BOTH] < 0.8f * (surely[LEFT] + surely[RIGHT]) / 2)
        return false;
    /* The rails are within a factor 2, unless a foreign carrier takes from one what the steps show to be there. */
    int weaker = self->high_a[LEFT] < self->high_a[RIGHT] ? LEFT : RIGHT, stronger = LEFT + RIGHT - weaker;
    return at_most[weaker] >= 0.3f * surely[stronger] &&
           self->high_a[weaker] + smaller(FOREIGN_A, self->low_a[weaker] + 2 * self->noise.excess_a[weaker]) >=
               0.48f * self->high_a[stronger];
}

bool evidence_is_code(const evidence *self, const train *pulses)
{
    float high_a = self->high_a[pulses->view], low_a = self->low_a[pulses->view];
    float least_duty = LEAST_DUTY - WIDTH_ERROR_S / pulses->period_s - smaller(pulses->jitter, 0.04f);
    return high_a >= LEAST_HIGH_A && low_a <= 3.6f + 0.06f * high_a + self->noise.excess_a[pulses->view] &&
           self->duty >= least_duty && self->duty <= 1 - least_duty;
}

bool evidence_could_be_foreign(const evidence *self, const train *pulses)
{
    int view = pulses->view;
    return self->step_a[view] - 3 * self->error_a[view] - 2 * self->beat_a < 1.2f * (view == BOTH ? FOREIGN_A / 2 : FOREIGN_A);
}

/* The filter pulls a short pulse's carrier towards 75 Hz. The phase from one period to the next is free of that, but
 * leaves whole turns open: the rough figure settles those. */
static float exact_offset_hz(const evidence *self, const train *pulses, const band *signal)
{
    float step_s = (float)signal->step_s;
    int64_t lag = (int64_t)(pulses->period_s / step_s + 0.5f), last = (int64_t)pulses->edge[0]->at;
    phasor sum = {0, 0};
    for (int64_t n = last - lag; n < last; n++)
        sum = plus(sum, against(band_view(band_at(signal, n), pulses->view), band_view(band_at(signal, n - lag), pulses->view)));
    float pull = larger(0.5f, smaller(1, self->duty * pulses->period_s / 0.11f));
    float lag_s = (float)lag * step_s, turns = angle(sum) / (float)(2 * PI);
    return (turns + roundf(self->offset_hz / pull * lag_s - turns)) / lag_s;
}

atb_measurement evidence_measure(const evidence *self, const train *pulses, const band *signal)
{
    float offset_hz = exact_offset_hz(self, pulses, signal), gain = band_gain(offset_hz);
    return (atb_measurement){
        .carrier_hz = (float)CARRIER_HZ + offset_hz,
        .rate_ppm = 60 / pulses->period_s,
        .duty = self->duty,
        .high_a = {self->high_a[LEFT] / gain, self->high_a[RIGHT] / gain},
        .low_a = {self->low_a[LEFT] / gain, self->low_a[RIGHT] / gain},
    };
}

bool noise_spares(const noise *self, int view) { return self->wobble_a[view] <= 1.5f * least_of(self->wobble_a) + 0.03f; }

float noise_swing(const noise *self)
{
    return smaller(6 * least_of(self->wobble_a), 3 * larger(self->excess_a[LEFT], self->excess_a[RIGHT]));
}

bool edge_is_own(const edge *it, const band *signal, int view, const float noise_a[VIEWS])
{
    if (it->high_a < 0.9f * LEAST_HIGH_A || it->low_a > 3.6f + 0.2f * it->high_a + 2 * noise_a[view])
        return false;
    const band_step *high = band_at(signal, it->high_step), *low = band_at(signal, it->low_step);
    const band_step *middle = band_at(signal, (int64_t)(it->at + 0.5));
    float along_high[VIEWS], along_low[VIEWS];
    project(high, view, along_high);
    project(low, view, along_low);
    float least_a = larger(1.6f, larger(0.25f * edge_swing(it), 0.3f * least_of(high->level_a)));
    for (int other = 0; other < VIEWS; other++) {
        /* As in weigh(), but one edge cannot show a beat. A rail whose level stands still has not switched. */
        float by_level = high->level_a[other] - low->level_a[other];
        float moved = fabsf(high->level_a[other] - middle->level_a[other]) +
                      fabsf(middle->level_a[other] - low->level_a[other]);
        float step_a = larger(by_level, smaller(along_high[other] - along_low[other], 2 * moved));
        if (step_a + 3 * noise_a[other] < least_a)
            return false;
    }
    return true;
}
